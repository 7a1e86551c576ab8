module.exports = {
  preset: "ts-jest",
  setupFiles: ["cellguard/polyfill", "cellguard/register"],
};
