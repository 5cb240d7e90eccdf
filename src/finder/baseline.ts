// The baseline file, version 1. docs/testing.md states the format. The file is read and written synchronously, so that
// a test's fake timers cannot hold it up.
import { show } from '../check-arguments.js'
import { AssocError } from '../errors.js'
import { normalisePath, readFileOfSite, type Repeat } from './ignore.js'

const HEADER = '# prisma-assoc baseline, version 1'
const VERSION = /^#\s*prisma-assoc baseline, version (\d+)/
const OPERATION = /(?:find|create|update|delete)\w*|upsert|count|aggregate\w*|groupBy|\$\w+/
const ENTRY = new RegExp(String.raw`^(.*?\S)\s+([^\s.#]+\.(?:${OPERATION.source}))\s*(?:#.*)?$`)
const LOCK_TRIES = 500
const LOCK_PAUSE_MS = 10

/** A baseline file's text, and how to encode more of it. */
interface BaselineText {
  readonly text: string
  readonly encoding: 'utf8' | 'utf16le'
}

// An import of `node:fs` would keep the package from loading on a runtime with no file system.
const fs = (): typeof import('node:fs') => process.getBuiltinModule('node:fs')

/** The repeats that the baseline does not list. */
export function dropKnownRepeats(file: string, repeats: Repeat[]): Repeat[] {
  const found = readText(file)
  if (!found) {
    throw new AssocError(
      'INVALID_ARGUMENT',
      `There is no baseline file ${JSON.stringify(file)} in ${process.cwd()}. Correct the path, or run once with ` +
        '{ updateBaseline: true } to make the file.',
    )
  }
  const known = parse(file, found.text)
  return repeats.filter((repeat) => !known.has(toKey(toEntry(repeat))))
}

/** Adds the lines that the baseline lacks. It only ever appends, so that comments stay and readers need no lock. */
export function recordRepeats(file: string, repeats: Repeat[]): void {
  const entries = [...new Set(repeats.map(toEntry))].sort()
  if (writeAddition(file, entries).length === 0) return
  fs().mkdirSync(process.getBuiltinModule('node:path').dirname(file), { recursive: true })
  // Another test worker may have added the same lines since, so the file is read again under the lock.
  whileLocked(`${file}.lock`, () => fs().appendFileSync(file, writeAddition(file, entries)))
}

function toEntry({ site, model, operation }: Repeat): string {
  return `${readFileOfSite(site)} ${model}.${operation}`
}

/** People also write a model as their code does, as in `comment.count`. */
function toKey(entry: string): string {
  return entry.replace(/ \S(?=\S*$)/, (initial) => initial.toLowerCase())
}

/** The bytes to append, in the file's own encoding and with its own line ends. */
function writeAddition(file: string, entries: string[]): Buffer {
  const { text, encoding } = readText(file) ?? { text: undefined, encoding: 'utf8' }
  const known = parse(file, text ?? '')
  const lines = entries.filter((entry) => !known.has(toKey(entry))).map((entry) => entry.replace(/^#/, './#'))
  if (text === undefined) lines.unshift(HEADER)
  else if (lines.length > 0 && /[^\r\n]$/.test(text)) lines.unshift('')
  const lineEnd = text?.includes('\r\n') ? '\r\n' : '\n'
  return Buffer.from(lines.map((line) => line + lineEnd).join(''), encoding)
}

/** Returns `undefined` if there is no such file. */
function readText(file: string): BaselineText | undefined {
  let bytes: Buffer
  try {
    bytes = fs().readFileSync(file)
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException
    if (code === 'ENOENT') return undefined
    throw new AssocError(
      'INVALID_ARGUMENT',
      `Cannot read the baseline file ${JSON.stringify(file)}: ${message}`,
    )
  }
  // Windows PowerShell writes UTF-16, with a byte order mark.
  const encoding = bytes[0] === 0xff && bytes[1] === 0xfe ? 'utf16le' : 'utf8'
  return { text: bytes.toString(encoding).replace(/^\uFEFF/, ''), encoding }
}

function parse(file: string, text: string): Set<string> {
  const entries = new Set<string>()
  for (const [n, untrimmed] of text.split(/\r\n|\r|\n/).entries()) {
    const line = untrimmed.trim()
    const fault = findFault(line)
    if (fault !== undefined)
      throw new AssocError(
        'INVALID_ARGUMENT',
        `Cannot read line ${n + 1} of the baseline ${file}: ${show(line)}. ${fault}`,
      )
    const [, path, query] = line.startsWith('#') ? [] : (ENTRY.exec(line) ?? [])
    if (path !== undefined) entries.add(toKey(`${normalisePath(path)} ${query}`))
  }
  return entries
}

/** Says how to mend a line. Returns `undefined` for a line that can be read. */
function findFault(line: string): string | undefined {
  if ((VERSION.exec(line)?.[1] ?? '1') !== '1') return 'This release reads version 1. Upgrade prisma-assoc.'
  if (line === '' || line.startsWith('#')) return undefined
  if (line.includes('\uFFFD') || line.includes('\0')) return 'Save the file as UTF-8.'
  const path = ENTRY.exec(line)?.[1]
  if (path === undefined || /\s#(\s|$)/.test(path))
    return 'Write a file, a space, and a model with its operation, as in "src/feed.ts Comment.count".'
  if (/:\d+$/.test(path)) return 'Remove the line number after the file.'
  if (/^(["']).*\1$/.test(path)) return 'Remove the quotes. A path with spaces needs none.'
  return undefined
}

/** A lock is held for one read and one write. A lock that stays for seconds was left by a killed worker, and is taken over. */
function whileLocked(lock: string, job: () => void): void {
  const pause = new Int32Array(new SharedArrayBuffer(4))
  for (let tries = 0; tries < LOCK_TRIES && !takeLock(lock); tries++) Atomics.wait(pause, 0, 0, LOCK_PAUSE_MS)
  try {
    job()
  } finally {
    fs().rmSync(lock, { force: true })
  }
}

function takeLock(lock: string): boolean {
  try {
    fs().writeFileSync(lock, '', { flag: 'wx' })
    return true
  } catch (error) {
    // Windows gives EPERM for a file that another process is deleting.
    if (/^(EEXIST|EPERM)$/.test((error as NodeJS.ErrnoException).code ?? '')) return false
    throw error
  }
}
