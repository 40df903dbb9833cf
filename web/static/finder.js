// Applies a picked value at once, and drops the choices below one that has changed.

const form = document.querySelector("form.filters");
const fields = [...form.querySelectorAll("input[list]")];
const levels = fields.filter((field) => field.name !== "package");

function forgetBelow(changed) {
  if (!levels.includes(changed) || !changed.defaultValue) return;
  for (const field of levels.slice(levels.indexOf(changed) + 1)) {
    if (field.value === field.defaultValue) field.value = "";
  }
}

form.addEventListener("input", (event) => {
  const field = event.target;
  forgetBelow(field);
  const isPicked = !event.inputType || event.inputType === "insertReplacementText";
  if (isPicked && [...field.list.options].some((option) => option.value === field.value)) {
    form.requestSubmit();
  }
});

// Keeps the address short.
form.addEventListener("formdata", ({ formData }) => {
  for (const field of fields) if (!field.value.trim()) formData.delete(field.name);
});

// Going back must show the filters of the table, not those that were typed over them.
addEventListener("pageshow", (event) => event.persisted && form.reset());

// A phone shows a part of the page, so each step opens on the next choice, or on the files.
const isNewStep = !location.hash && performance.getEntriesByType("navigation")[0]?.type === "navigate";
if (isNewStep && form.dataset.landing && matchMedia("(max-width: 44rem)").matches) {
  document.getElementById(form.dataset.landing).scrollIntoView();
}
