const cellguard = require("cellguard/eslint");

module.exports = [cellguard.configs.strict];
