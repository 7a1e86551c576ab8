module.exports = { setupFiles: ["cellguard/polyfill", "cellguard/register"] };
