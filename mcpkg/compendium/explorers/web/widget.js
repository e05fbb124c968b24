// The live plot, as an anywidget module. live.py puts plot.js in front of it.

export default {
  render({ model, el }) {
    const view = new PlotView(el);
    const showFrame = () => view.show(model.get("frame"));
    const showBusy = () => view.element.setAttribute("aria-busy", model.get("busy"));
    model.on("change:frame", showFrame);
    model.on("change:busy", showBusy);
    showFrame();
    showBusy();
  },
};
