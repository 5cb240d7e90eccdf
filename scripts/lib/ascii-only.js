// Node reads a file faster if it is all ASCII. This build plugin escapes the other characters, after the minifier.
// An escape means the same in a name, a string or a regular expression, but not in `String.raw`.

const escapeUnit = (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`

export const asciiOnly = {
  name: 'ascii-only',
  generateBundle(_, bundle) {
    for (const chunk of Object.values(bundle)) chunk.code = chunk.code.replace(/[\u0080-\uffff]/g, escapeUnit)
  },
}
