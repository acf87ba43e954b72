// tools/lint.sh installs the two packages, and names their folder in NODE_PATH.
const js = require("@eslint/js");
const globals = require("globals");

module.exports = [
  js.configs.recommended,
  { files: ["files/*.js"], languageOptions: { globals: globals.browser } },
  { files: ["*.cjs"], languageOptions: { globals: globals.node } },
  { rules: { curly: "error", eqeqeq: "error", "no-shadow": "error", "prefer-const": "error" } },
];
