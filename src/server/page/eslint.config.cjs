// The type checker knows the browser's names, so it is the one that finds those that are undefined.
module.exports = [require("@eslint/js").configs.recommended, { rules: { "no-undef": "off" } }];
