module.exports = {
  setupFiles: ["cellguard/polyfill", "cellguard/register"],
  setupFilesAfterEnv: ["./teardown.js"],
};
