// Zoom, page count and arrow keys on a file's page. The zoom library is fetched when first wanted.

const figure = document.getElementById("viewer");
const player = document.querySelector("audio, video");
const PAN_PIXELS = 80;
const DIRECTIONS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
// Seconds between tries. They end, since a damaged file would fail for ever.
const PAUSES = [1, 2, 4, 8, 15, 30, 30, 30];
let opening, zoom;

// What failed to load, and waits for the next try.
const stalled = { waiting: [], tries: 0, timer: null };

function nextTry() {
  figure.querySelector(".stalled").hidden = false;
  if (stalled.tries < PAUSES.length) stalled.timer ??= setTimeout(tryAgain, PAUSES[stalled.tries++] * 1000);
  return new Promise((resolve) => stalled.waiting.push(resolve));
}

function tryAgain() {
  clearTimeout(stalled.timer);
  stalled.timer = null;
  figure.querySelector(".stalled").hidden = true;
  for (const resume of stalled.waiting.splice(0)) resume();
}

function startOver() {
  stalled.tries = 0;
  tryAgain();
}

async function persistently(load) {
  for (;;) {
    try {
      return await load();
    } catch {
      await nextTry();
    }
  }
}

function loadLibrary() {
  // An inert stand-in, without which it adds an inline style that our policy forbids.
  const style = document.createElementNS(null, "style");
  style.setAttribute("data-openseadragon-mobile-css", "");
  document.head.append(style);
  return new Promise((onload, onerror) => {
    const script = document.createElement("script");
    document.head.append(Object.assign(script, { src: figure.dataset.library, onload, onerror }));
  });
}

async function tileSource() {
  const { service, large } = figure.dataset;
  const response = await fetch(`${service}/info.json`);
  if (response.status === 429 || response.status >= 500) throw new Error(response.statusText);
  if (!response.ok) return { type: "image", url: large };
  // Behind a proxy, the server may not know the address by which the browser reached it.
  return { ...(await response.json()), id: new URL(service, location).href };
}

function carryMarks(viewer) {
  for (const box of figure.querySelectorAll(".marks rect")) {
    // The library measures both directions in widths of the picture.
    const whole = box.ownerSVGElement.viewBox.baseVal.width;
    const place = ["x", "y", "width", "height"].map((name) => box.getAttribute(name) / whole);
    const element = Object.assign(document.createElement("div"), { className: "mark" });
    viewer.addOverlay(element, new OpenSeadragon.Rect(...place));
  }
}

async function countPages() {
  const turning = document.querySelector(".turning[data-pages]");
  const response = turning && (await fetch(turning.dataset.pages));
  if (!response?.ok) return;
  const { total } = await response.json();
  turning.querySelector(".count").textContent = turning.querySelector("[name=page]").max = total;
  turning.hidden = total < 2;
}

async function openZoom() {
  figure.ariaBusy = "true";
  const [, tileSources] = await Promise.all([loadLibrary, tileSource].map(persistently));
  const element = Object.assign(document.createElement("div"), { className: "zoom" });
  figure.querySelector(".canvas").append(element);
  const viewer = OpenSeadragon({
    element,
    tileSources,
    drawer: "canvas",
    showNavigationControl: false,
    maxZoomPixelRatio: 3,
    animationTime: matchMedia("(prefers-reduced-motion)").matches ? 0 : 0.5,
  });
  viewer.addHandler("open-failed", () => nextTry().then(() => viewer.open(tileSources)));
  viewer.addHandler("tile-load-failed", async ({ tile, tiledImage }) => {
    await nextTry();
    // The library takes a failed tile for one that does not exist, and never asks again.
    tile.exists = true;
    // Unlike redraw(), this makes it look for tiles though the view has not moved.
    tiledImage.setClip(null);
  });
  viewer.addHandler("animation-start", startOver);
  // Plain arrows are ours, so that they do the same wherever the focus is.
  viewer.addHandler("canvas-key", (event) => {
    event.preventDefaultAction = event.originalEvent.key in DIRECTIONS && !event.originalEvent.shiftKey;
  });
  await new Promise((resolve) => viewer.addOnceHandler("tile-loaded", resolve));
  carryMarks(viewer);
  figure.classList.add("zooming");
  figure.ariaBusy = null;
  return (zoom = viewer);
}

// A zoom that is still opening counts, lest a key take the reader away from it.
function isZoomedIn() {
  if (!zoom) return Boolean(opening) && !stalled.waiting.length;
  return zoom.viewport.getZoom() > zoom.viewport.getHomeZoom() * 1.01;
}

function pan({ viewport }, [x, y]) {
  const pixels = new OpenSeadragon.Point(viewport.getFlip() ? -x : x, y).times(PAN_PIXELS);
  viewport.panBy(viewport.deltaPointsFromPixels(pixels)).applyConstraints();
}

function isInSight(element) {
  const { top, bottom } = element.getBoundingClientRect();
  return bottom > 0 && top < innerHeight;
}

const TOOLS = {
  in: (viewport) => viewport.zoomBy(1.8).applyConstraints(),
  out: (viewport) => viewport.zoomBy(1 / 1.8).applyConstraints(),
  fit: (viewport) => viewport.goHome(),
  rotate: (viewport) => viewport.setRotation(viewport.getRotation() + 90, true).goHome(),
};

async function use(tool) {
  if (tool === "fill") {
    return document.fullscreenElement ? document.exitFullscreen() : figure.requestFullscreen();
  }
  TOOLS[tool]((await (opening ??= openZoom())).viewport);
}

// The server says why: an undecodable image, or a package that is offline or corrupt.
async function explain(image) {
  const response = await fetch(image.src, { headers: { Accept: "application/json" } });
  // The network failed for a moment, or the server is busy.
  const isPassing = response.ok || Number(response.headers.get("Retry-After") ?? Infinity) <= 30;
  if (isPassing) return nextTry().then(() => image.setAttribute("src", image.src));
  const { error, message, package: uuid } = await response.json();
  const note = document.createElement("p");
  note.textContent = `${error}. ${message}${uuid ? ` (AIP ${uuid})` : ""}`;
  image.replaceWith(note);
  figure.querySelector("figcaption").hidden = true;
}

function onFailure(element, hasFailed, act) {
  if (hasFailed) act();
  element.addEventListener("error", act);
}

if (figure) {
  const image = figure.querySelector("img");
  const tools = figure.querySelector(".tools");
  tools.hidden = false;
  tools.querySelector("[data-tool=fill]").hidden = !document.fullscreenEnabled;
  tools.addEventListener("click", ({ target }) => target.dataset.tool && use(target.dataset.tool));
  image.addEventListener("click", () => use("in"));
  image.classList.add("zoomable");
  onFailure(image, image.complete && !image.naturalWidth, () => persistently(() => explain(image)));
  if (image.naturalWidth) persistently(countPages);
  else image.addEventListener("load", () => persistently(countPages));
  figure.querySelector(".stalled button").addEventListener("click", startOver);
  addEventListener("online", startOver);
}

const firstMark = document.querySelector(".words mark");
firstMark?.parentElement.scrollTo(0, firstMark.offsetTop - firstMark.parentElement.clientHeight / 3);

if (player) {
  onFailure(player, player.error, () => (document.getElementById("unplayable").hidden = false));
}

document.addEventListener("keydown", (event) => {
  const isModified = event.altKey || event.ctrlKey || event.metaKey || event.shiftKey;
  const hasOwnKeys = event.target.closest("input, select, textarea, audio, video, [tabindex]:not(#viewer *)");
  if (isModified || hasOwnKeys) return;
  if (isZoomedIn()) {
    if (!isInSight(figure)) return;
    if (event.key === "Escape") use("fit");
    if (!(event.key in DIRECTIONS)) return;
    event.preventDefault();
    if (zoom) pan(zoom, DIRECTIONS[event.key]);
    return;
  }
  const relation = { ArrowLeft: "prev", ArrowRight: "next" }[event.key];
  if (!relation) return;
  // The keys turn the file's pages, and at either end go on to the neighbouring file.
  const links = document.querySelectorAll(`.leafing:not([hidden]) [rel=${relation}]`);
  [...links].at(-1)?.click();
});
