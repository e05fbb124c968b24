// The static book's explorers: controls that look up frames computed when the book was built.

document.addEventListener("DOMContentLoaded", () => {
  const { html, format } = PlotView;

  // Each control holds the index of its option.
  function slider(control, id) {
    const range = { min: 0, max: control.options.length - 1, value: control.default };
    const input = html("input", { type: "range", id, name: id, autocomplete: "off", ...range });
    const shown = html("span", { class: "mc-value", "aria-hidden": true });
    const space = ["", "°"].includes(control.unit) ? "" : " ";
    input.oninput = () => {
      shown.textContent = format(control.options[input.value]) + space + control.unit;
      input.setAttribute("aria-valuetext", shown.textContent);
    };
    input.oninput();
    return html("div", { class: "mc-slider" }, html("label", { for: id }, control.label), shown, input);
  }

  function choice(control, id) {
    const buttons = control.options.map((option, index) => {
      const input = html("input", { type: "radio", name: id, value: index, autocomplete: "off" });
      input.checked = index === control.default;
      return html("label", {}, input, option);
    });
    return html("fieldset", { class: "mc-choice" }, html("legend", {}, control.label), ...buttons);
  }

  /** Frames name their series by number, since many settings share the same ones. */
  function withSeries(frame, series) {
    const curves = (panel) => panel.curves.map((c) => ({ ...c, x: series[c.x], y: series[c.y] }));
    return { ...frame, panels: frame.panels?.map((panel) => ({ ...panel, curves: curves(panel) })) };
  }

  for (const root of document.querySelectorAll(".mc-explorer")) {
    const { controls, frames, series } = JSON.parse(root.querySelector("script").textContent);
    const id = (control) => `${root.id}-${control.name}`;
    const inputs = controls.map((control) => (control.slider ? slider : choice)(control, id(control)));
    const form = html("form", { class: "mc-controls" }, ...inputs);
    const body = root.querySelector(".mc-body");
    const view = new PlotView(body);
    body.prepend(form);

    form.onsubmit = (event) => event.preventDefault();
    form.oninput = () => {
      // The last control varies fastest.
      const index = controls.reduce((sum, c) => sum * c.options.length + Number(form[id(c)].value), 0);
      view.show(withSeries(frames[index], series));
    };
    form.oninput();
  }

  // Live explorers open in the theme that the book is being read in.
  for (const link of document.querySelectorAll('a[href*="live.html?explorers="]')) {
    const address = link.href;
    link.onclick = () => void (link.href = `${address}&theme=${document.documentElement.dataset.theme}`);
  }
});
