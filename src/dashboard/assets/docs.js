// Starts the API's reference page. The validator is off, since it would call another host.

/** @type {(options: object) => void} */
const start = Reflect.get(window, "SwaggerUIBundle");
start({ url: "openapi.yaml", dom_id: "#reference", validatorUrl: null, defaultModelsExpandDepth: 0 });
