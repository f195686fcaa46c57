// Reads and writes the props of Dash's components.

export const propsOf = (id) => window.dash_component_api.getLayout(id)?.props;

export function setProps(id, props) {
  if (propsOf(id)) window.dash_clientside.set_props(id, props);
}

/** The id of a Dash component as its element has it. */
export const elementId = (id) =>
  typeof id === "string" ? id : JSON.stringify(id, Object.keys(id).sort());
