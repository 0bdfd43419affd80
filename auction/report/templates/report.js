"use strict";

const specs = JSON.parse(document.getElementById("specs").textContent);
const PICTURE_WIDTH = 900;

// On the page a title is HTML, which wraps. A saved picture has to carry its own.
function savePicture(plot) {
  const layout = structuredClone(plot.layout);
  Object.assign(layout, layout.meta.titled);
  const filename = layout.meta.name.replace(/[^\w-]+/g, "_");
  const size = { width: PICTURE_WIDTH, height: layout.height, scale: 2 };
  Plotly.downloadImage({ data: plot.data, layout }, { format: "png", filename, ...size });
}

const config = {
  responsive: true,
  displaylogo: false,
  modeBarButtons: [
    [{ name: "save", title: "Save as PNG", icon: Plotly.Icons.camera, click: savePicture }],
    ["zoom2d", "pan2d", "autoScale2d", "resetScale2d"],
  ],
};

function draw(figure, choice) {
  const { name, title, caption } = figure.querySelectorAll("template")[choice].dataset;
  figure.querySelector("h3").textContent = title;
  figure.querySelector("figcaption p").textContent = caption;
  const { data, layout } = structuredClone(specs[name]);
  // On a touch screen a drag must scroll the page.
  if (matchMedia("(pointer: coarse)").matches) layout.dragmode = false;
  const plot = figure.querySelector(".plot");
  plot.style.height = `${layout.height}px`;
  return Plotly.newPlot(plot, data, layout, config);
}

const figures = [...document.querySelectorAll("figure")];
for (const figure of figures) {
  figure.querySelector("select")?.addEventListener("change", ({ target }) => draw(figure, target.value));
}
Promise.all(figures.map((figure) => draw(figure, 0))).then(() => {
  document.body.dataset.drawn = "true";
});
