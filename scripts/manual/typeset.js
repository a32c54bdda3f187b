// Usage: node typeset.js KATEX_JS. Turns a JSON list of [TeX, is it displayed] into one of HTML.
const katex = require(process.argv[2]);

const formulas = JSON.parse(require("fs").readFileSync(0, "utf8"));
try {
  const typeset = ([tex, displayMode]) => katex.renderToString(tex, { displayMode, strict: false });
  console.log(JSON.stringify(formulas.map(typeset)));
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
}
