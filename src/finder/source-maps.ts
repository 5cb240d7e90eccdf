// Finds a stack frame's place in the source. A source map can be in three places: a test runner holds it in memory and
// applies it when a stack is printed, Node holds it if source maps are switched on, or the compiled file links to it.
import type { SourceMap, SourceMapPayload } from 'node:module'
import { isFunction } from '../check-arguments.js'

interface SourcePosition {
  readonly file: string
  readonly line: number
  readonly column: number
}

const MAP_COMMENT = /\/\/[#@] sourceMappingURL=(\S+)\s*$/
const BUNDLER_PREFIX =
  /^.*?(?:webpack(?:-internal)?:\/\/[^/]*\/(?:\([^/]*\)\/)?|turbopack:\/\/\/\[project\]\/)/

/** Each file's map is read once. */
export class SourceMaps {
  private readonly maps = new Map<string, { map: SourceMap; url: string } | undefined>()

  /** Returns `undefined` for code that a compiler added, since no source has that code. */
  locate(frame: NodeJS.CallSite): SourcePosition | undefined {
    const file = frame.getScriptNameOrSourceURL() ?? frame.getFileName()
    if (!file) return undefined
    const generated = { file, line: frame.getLineNumber() ?? 0, column: frame.getColumnNumber() ?? 0 }
    const printed = readPrintedPosition(frame) ?? generated
    const isMapped =
      printed.line !== generated.line ||
      printed.column !== generated.column ||
      toPath(printed.file) !== toPath(file)
    const source = isMapped ? printed : this.applyMap(generated)
    return source && { ...source, file: toPath(source.file) }
  }

  private applyMap(position: SourcePosition): SourcePosition | undefined {
    const { file, line, column } = position
    if (!this.maps.has(file)) this.maps.set(file, readMap(file))
    const found = this.maps.get(file)
    if (!found) return position
    const entry = found.map.findEntry(line - 1, column - 1)
    if (!('originalSource' in entry) || !entry.originalSource || entry.generatedLine !== line - 1)
      return undefined
    const { sourceRoot = '' } = found.map.payload
    const isAbsolute = /^(\w+:|\/)/.test(entry.originalSource)
    const source = isAbsolute
      ? entry.originalSource
      : sourceRoot.replace(/[^/]$/, '$&/') + entry.originalSource
    return {
      file: URL.canParse(source, found.url) ? new URL(source, found.url).href : source,
      line: entry.originalLine + 1,
      column: entry.originalColumn + 1,
    }
  }
}

function readPrintedPosition(frame: NodeJS.CallSite): SourcePosition | undefined {
  let text: unknown
  try {
    // Jest runs tests in a sandbox, but sets `prepareStackTrace` on the `Error` of Node's main context.
    const main = process.getBuiltinModule('node:vm').runInThisContext('Error') as ErrorConstructor
    text = (isFunction(Reflect.get(Error, 'prepareStackTrace')) ? Error : main).prepareStackTrace?.(
      new Error(),
      [frame],
    )
  } catch {
    // Another tool's `prepareStackTrace` may throw on our made-up error. The caller then reads the map itself.
    return undefined
  }
  const line = /^\s*at (?:async )?(.*)$/m.exec(typeof text === 'string' ? text : '')?.[1] ?? ''
  // A file's path may contain brackets, so the place starts at the line's first bracket.
  const place = line.endsWith(')') ? line.slice(line.indexOf(' (') + 2, -1) : line
  const [, file, row, column] = /^(.+):(\d+):(\d+)$/.exec(place) ?? []
  return file === undefined ? undefined : { file, line: Number(row), column: Number(column) }
}

function readMap(file: string): { map: SourceMap; url: string } | undefined {
  try {
    // An import of these modules would keep the package from loading on a runtime with no file system.
    const { findSourceMap, SourceMap } = process.getBuiltinModule('node:module')
    const { readFileSync } = process.getBuiltinModule('node:fs')
    const { pathToFileURL } = process.getBuiltinModule('node:url')
    const url = /^[\w-]{2,}:/.test(file) ? file : pathToFileURL(file).href
    const kept = findSourceMap(file)
    if (kept) return { map: kept, url }
    const link = MAP_COMMENT.exec(readFileSync(new URL(url), 'utf8'))?.[1]
    if (link === undefined) return undefined
    const isInline = link.startsWith('data:')
    const mapUrl = isInline ? url : new URL(link, url).href
    const text = isInline
      ? Buffer.from(link.slice(link.indexOf(',') + 1), 'base64').toString()
      : readFileSync(new URL(mapUrl), 'utf8')
    return { map: new SourceMap(JSON.parse(text) as SourceMapPayload), url: mapUrl }
  } catch {
    // If the map cannot be read, the report shows the place in the compiled code.
    return undefined
  }
}

/** Turns a file name or URL into a path with forward slashes. A file beneath the working directory gets a relative path. */
function toPath(file: string): string {
  const isUrl = /^[\w-]{2,}:\/\//.test(file)
  const decoded = isUrl ? decodePath(file.replace(/\?.*$/, '')) : file
  const path = decoded
    .replace(BUNDLER_PREFIX, '')
    .replace(/^file:\/\/(\/(?=\w:))?/, '')
    .replace(/^\.\//, '')
    .replaceAll('\\', '/')
  const folder = `${process.cwd().replaceAll('\\', '/')}/`
  return path.startsWith(folder) ? path.slice(folder.length) : path
}

function decodePath(url: string): string {
  return url.replace(/(%[\da-f]{2})+/gi, (codes) => Buffer.from(codes.replaceAll('%', ''), 'hex').toString())
}
