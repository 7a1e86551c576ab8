export default { test: { setupFiles: ["./setup.mjs"] } };
