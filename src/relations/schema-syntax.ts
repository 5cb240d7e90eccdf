// Splits schema text that Prisma has already validated into blocks, lines and attributes.

export interface Block {
  readonly keyword: string
  readonly name: string
  /** The tokens of each field, enum value or block attribute. */
  readonly lines: string[][]
}

/** Each argument's names, numbers and strings, under its own name or else its position. */
export type Arguments = Map<string | number, string[]>

const NO_ARGUMENTS: Arguments = new Map()
const TOKEN = /\/\/[^\r\n]*|\/\*[^]*?\*\/|"(?:[^"\\]|\\[^])*"|@@?|[\r\n]|[^\s"@/(){}[\],:?=]+|\S/g

export function blocksOf(text: string): Block[] {
  const blocks: Block[] = []
  let lines: string[][] | undefined
  let line: string[] = []
  let depth = 0
  for (const token of text.match(TOKEN) ?? []) {
    if (token[0] === '/') continue
    const endsLine = token === '\n' || token === '\r'
    if (!lines) {
      if (token === '{') {
        blocks.push({ keyword: line.at(-2) ?? '', name: line.at(-1) ?? '', lines: (lines = []) })
        line = []
      } else if (!endsLine) line.push(token)
    } else if (depth === 0 && (endsLine || token === '}')) {
      if (line.length > 0) {
        lines.push(line)
        line = []
      }
      if (token === '}') lines = undefined
    } else if (!endsLine) {
      depth += nesting(token)
      line.push(token)
    }
  }
  return blocks
}

/** The attributes on a line, by name: `relation`, `db.Uuid`. */
export function attributesOf(line: string[]): Map<string, Arguments> {
  const attributes = new Map<string, Arguments>()
  for (let at = 0; at < line.length; at++) {
    if (line[at] !== '@' && line[at] !== '@@') continue
    attributes.set(line[at + 1]!, line[at + 2] === '(' ? argumentsAt(line, at + 3) : NO_ARGUMENTS)
  }
  return attributes
}

/** Skips what stands inside calls and objects, such as the `(sort: Desc)` of a field in an index. */
function argumentsAt(line: string[], start: number): Arguments {
  const found: Arguments = new Map()
  let values: string[] | undefined
  let depth = 0
  let inList = false
  for (let at = start; at < line.length && depth >= 0; at++) {
    const token = line[at]!
    if (token === '[' || token === ']') inList = depth === 0 ? token === '[' : inList
    else if (nesting(token) !== 0) depth += nesting(token)
    else if (depth > 0) continue
    else if (token === ',') values = inList ? values : undefined
    else if (line[at + 1] === ':') found.set(line[at++]!, (values = []))
    else {
      if (!values) found.set([...found.keys()].filter((key) => typeof key === 'number').length, (values = []))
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
