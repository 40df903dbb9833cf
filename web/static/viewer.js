// Zoom and arrow keys on a file's page. The zoom library is fetched only when it is first wanted.

const figure = document.getElementById("viewer");
const player = document.querySelector("audio, video");
let opening;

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
  const { tiles, large } = figure.dataset;
  const response = tiles && (await fetch(tiles));
  if (!response?.ok) return { type: "image", url: large };
  const { width, height, levels, tile_size: tileSize } = await response.json();
  const maxLevel = levels - 1;
  const getTileUrl = (level, column, row) => `${tiles}/${maxLevel - level}/${column}/${row}`;
  return { width, height, tileSize, minLevel: 0, maxLevel, getTileUrl };
}

async function openZoom() {
  figure.ariaBusy = "true";
  const [, tileSources] = await Promise.all([loadLibrary(), tileSource()]);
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
  await new Promise((resolve) => viewer.addOnceHandler("tile-loaded", resolve));
  figure.classList.add("zooming");
  figure.ariaBusy = null;
  return viewer;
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
  if (response.ok) return;
  const { error, message, package: uuid } = await response.json();
  const note = document.createElement("p");
  note.textContent = `${error}. ${message}${uuid ? ` (AIP ${uuid})` : ""}`;
  image.replaceWith(note);
  figure.querySelector("figcaption").hidden = true;
}

function onFailure(element, hasFailed, act) {
  if (hasFailed) act();
  else element.addEventListener("error", act);
}

if (figure) {
  const image = figure.querySelector("img");
  const tools = figure.querySelector(".tools");
  tools.hidden = false;
  tools.querySelector("[data-tool=fill]").hidden = !document.fullscreenEnabled;
  tools.addEventListener("click", ({ target }) => target.dataset.tool && use(target.dataset.tool));
  image.addEventListener("click", () => use("in"));
  image.classList.add("zoomable");
  onFailure(image, image.complete && !image.naturalWidth, () => explain(image));
}

if (player) {
  onFailure(player, player.error, () => (document.getElementById("unplayable").hidden = false));
}

document.addEventListener("keydown", (event) => {
  const relation = { ArrowLeft: "prev", ArrowRight: "next" }[event.key];
  const isModified = event.altKey || event.ctrlKey || event.metaKey || event.shiftKey;
  if (!relation || isModified || event.target.closest("input, audio, video, [tabindex]")) return;
  document.querySelector(`.leafing [rel=${relation}]`)?.click();
});
