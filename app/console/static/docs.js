// Starts the API docs page.

globalThis.SwaggerUIBundle({
  url: "openapi.json",
  dom_id: "#docs",
  deepLinking: true,
  defaultModelsExpandDepth: 0,
  // By default it asks a public validator about the document.
  validatorUrl: null,
});
