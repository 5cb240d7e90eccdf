// Splits schema text that Prisma has already validated into blocks, lines and attributes.

export interface Block {
  readonly keyword: string
  readonly name: string
  /** The text between the block's braces. */
  readonly body: string
}

/** The tokens of one field, enum value or block attribute. */
export type Line = [string, ...string[]]

/** The names, numbers and strings in each argument, keyed by the argument's name or else its position. */
export type AttributeArguments = Map<string | number, string[]>

const NO_ARGUMENTS: AttributeArguments = new Map()
// A comment or string that is never closed runs to the end of the text, so that no text is scanned twice.
const COMMENT_OR_STRING = String.raw`//[^\r\n]*|/\*[^]*?(?:\*/|$)|"(?:[^"\\]|\\[^]?)*"?`
const BRACE = new RegExp(`${COMMENT_OR_STRING}|[{}]`, 'g')
const TOKEN = new RegExp(String.raw`${COMMENT_OR_STRING}|@@?|[\r\n]|[^\s"@/(){}[\],:?=]+|\S`, 'g')

export function splitBlocks(text: string): Block[] {
  const blocks: Block[] = []
  let depth = 0
  let headStart = 0
  let bodyStart = 0
  for (const match of text.matchAll(BRACE)) {
    const [token] = match
    if (token === '{' && depth === 0) bodyStart = match.index + 1
    depth += nesting(token)
    if (token !== '}' || depth > 0) continue
    const head = splitLines(text.slice(headStart, bodyStart - 1)).flat()
    blocks.push({
      keyword: head.at(-2) ?? '',
      name: head.at(-1) ?? '',
      body: text.slice(bodyStart, match.index),
    })
    headStart = match.index + 1
  }
  return blocks
}

/** Splits a block's body into lines of tokens, without comments. A line break inside brackets does not end a line. */
export function splitLines(body: string): Line[] {
  const lines: Line[] = []
  let line: Line | undefined
  let depth = 0
  for (const token of body.match(TOKEN) ?? []) {
    if (token[0] === '/') continue
    if (token === '\n' || token === '\r') {
      if (depth === 0) line = undefined
      continue
    }
    depth += nesting(token)
    if (line) line.push(token)
    else {
      line = [token]
      lines.push(line)
    }
  }
  return lines
}

/** The attributes on a line, by name: `relation`, `db.Uuid`. */
export function readAttributes(line: Line): Map<string, AttributeArguments> {
  const attributes = new Map<string, AttributeArguments>()
  for (let at = 0; at < line.length; at++) {
    if (line[at] !== '@' && line[at] !== '@@') continue
    const name = line[at + 1] ?? ''
    const hasArguments = line[at + 2] === '('
    attributes.set(name, hasArguments ? readArgumentList(line, at + 3) : NO_ARGUMENTS)
  }
  return attributes
}

/** Skips what stands inside calls and objects, such as the `(sort: Desc)` of a field in an index. */
function readArgumentList(line: Line, start: number): AttributeArguments {
  const found: AttributeArguments = new Map()
  let values: string[] | undefined
  let depth = 0
  let inList = false
  let unnamed = 0
  for (let at = start; depth >= 0; at++) {
    const token = line[at]
    if (token === undefined || token[0] === '@') break
    const isSquareBracket = token === '[' || token === ']'
    if (!isSquareBracket) depth += nesting(token)
    if (depth > 0) continue

    if (isSquareBracket) inList = token === '['
    else if (nesting(token) !== 0) continue
    else if (token === ',') {
      if (!inList) values = undefined
    } else if (line[at + 1] === ':') {
      values = []
      found.set(token, values)
      at++
    } else {
      if (!values) {
        values = []
        found.set(unnamed, values)
        unnamed++
      }
      values.push(token[0] === '"' ? unquote(token) : token)
    }
  }
  return found
}

function nesting(token: string): number {
  if (token === '(' || token === '[' || token === '{') return 1
  return token === ')' || token === ']' || token === '}' ? -1 : 0
}

const ESCAPES: Record<string, string> = { b: '\b', f: '\f', n: '\n', r: '\r', t: '\t' }

function unquote(token: string): string {
  return token
    .slice(1, -1)
    .replace(/\\(?:u([\da-fA-F]{4})|([^]))/g, (_, code: string | undefined, letter: string) =>
      code ? String.fromCharCode(parseInt(code, 16)) : (ESCAPES[letter] ?? letter),
    )
}
