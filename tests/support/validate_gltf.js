// Prints the errors that Khronos' validator finds in a glTF file, as JSON.
const fs = require("fs");
const path = require("path");
const validator = require("gltf-validator");

const file = process.argv[2];
const beside = async (uri) =>
  new Uint8Array(fs.readFileSync(path.join(path.dirname(file), decodeURIComponent(uri))));

validator
  .validateBytes(new Uint8Array(fs.readFileSync(file)), { externalResourceFunction: beside })
  .then((report) => console.log(JSON.stringify(report.issues.messages.filter((m) => m.severity === 0))));
