// A minifier shortens an arrow function far more than a declaration, but never turns one into the other, since
// declarations are hoisted. This build plugin does both the turning and the hoisting, within each module.

const OWN_BINDINGS = new Set(['ThisExpression', 'MetaProperty'])

/** Whether the code may read a function's own `this`, `new.target` or `arguments`, which an arrow function lacks. */
function usesOwnBindings(node) {
  if (typeof node !== 'object' || node === null) return false
  if (OWN_BINDINGS.has(node.type) || node.name === 'arguments') return true
  return Object.values(node).some(usesOwnBindings)
}

const canBeArrow = (node) => node.type === 'FunctionDeclaration' && !node.generator && !usesOwnBindings(node)

function writeArrow(code, { async, id, body, end }) {
  const parameters = code.slice(id.end, body.start).trim()
  return `const ${id.name} = ${async ? 'async ' : ''}${parameters} => ${code.slice(body.start, end)};`
}

export const arrowFunctions = {
  name: 'arrow-functions',
  renderChunk(code) {
    const imports = []
    const functions = []
    const others = []
    let done = 0
    for (const node of this.parse(code).body) {
      const comments = code.slice(done, node.start)
      done = node.end
      if (canBeArrow(node)) functions.push(comments + writeArrow(code, node))
      else
        (node.type === 'ImportDeclaration' ? imports : others).push(
          comments + code.slice(node.start, node.end),
        )
    }
    return `${[...imports, ...functions, ...others].join('')}\n`
  },
}
