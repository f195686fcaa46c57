// Prints what `tsc -p tsconfig.json` would, and also each call that leaves out an argument.
// TypeScript takes every parameter in JavaScript as optional. Here only one with a default is.

const ts = require("typescript");

const { config } = ts.readConfigFile(`${__dirname}/tsconfig.json`, ts.sys.readFile);
const folder = process.argv[2];
const include = ["browser.d.ts", `${folder}/**/*.mjs`];
const { fileNames, options, errors } = ts.parseJsonConfigFileContent(
  { ...config, include },
  ts.sys,
  __dirname,
);
const program = ts.createProgram(fileNames, options);
const checker = program.getTypeChecker();
const faults = [...errors, ...ts.getPreEmitDiagnostics(program)];

const required = (parameter) => !parameter.initializer && !parameter.dotDotDotToken;

function missingParameter(call) {
  const given = call.arguments ?? [];
  const called = checker.getResolvedSignature(call)?.declaration;
  if (!called?.getSourceFile().fileName.endsWith(".mjs") || given.some(ts.isSpreadElement)) return;
  return called.parameters.slice(given.length).find(required);
}

function visit(node) {
  const missing = ts.isCallOrNewExpression(node) && missingParameter(node);
  if (missing) {
    faults.push({
      category: ts.DiagnosticCategory.Error,
      code: 2554, // TypeScript's own for a wrong number of arguments
      file: node.getSourceFile(),
      start: node.getStart(),
      messageText: `No argument for '${missing.name.getText()}', which has no default.`,
    });
  }
  ts.forEachChild(node, visit);
}

for (const name of fileNames) visit(program.getSourceFile(name));
process.stdout.write(ts.formatDiagnostics(faults, ts.createCompilerHost(options)));
process.exitCode = faults.length ? 1 : 0;
