// A repeat is one path of calls through the application's own code.
import { getOrCreate } from '../get-or-create.js'
import { SourceMaps } from './source-maps.js'

interface Frame {
  /** The file and line in the source. */
  readonly place: string
  /** Equal for frames in one function. */
  readonly routine: string
  /** Its position in the code as it runs. */
  readonly offset: number
  /** Whether it waits at an `await`, as opposed to having made the call that is running. */
  readonly isAsync: boolean
}

/** Innermost first. Equal paths are one object. */
export interface CallPath {
  readonly id: string
  readonly frames: readonly Frame[]
}

interface KnownFrame extends Frame {
  readonly isApplication: boolean
}

const NODE_OR_PRISMA =
  /^(node|ext|bun):|(^|\/)(\.prisma|@prisma\/client[^/]*)\/|\/runtime\/(client|library)\.m?js$/
const LIBRARY = /(^|\/)node_modules\/|^\[?turbopack\]?|^webpack\/|\/webpack-runtime\.js$/
/** Where this file is, in the package's source or its build. */
const OWN_FILE = /^(.*)(src\/finder\/stacks\.ts|dist\/index\.[cm]js)$/
const MAX_COLUMNS = 2 ** 26

export class StackReader {
  private readonly maps = new SourceMaps()
  private readonly frames = new Map<string, KnownFrame | undefined>()
  private readonly paths = new Map<string, CallPath>()
  private ownFiles: string | undefined

  /** `task` is the item of a `Promise.all` that the code runs for. */
  read(boundary: object): { path: CallPath; task: number | undefined } {
    const callSites = captureCallSites(boundary)
    const known = callSites.flatMap((callSite) => this.describe(callSite) ?? [])
    const own = known.filter((frame) => frame.isApplication)
    // A call that a library makes by itself has its place there.
    const frames = own.length > 0 ? collapseRecursion(own) : known.slice(0, 1)
    const id = frames.map(({ routine, offset }) => `${routine} ${offset}`).join('\n')
    const path = getOrCreate(this.paths, id, () => ({ id, frames }))
    const task = callSites.find((callSite) => callSite.isPromiseAll?.())?.getPromiseIndex() ?? undefined
    return { path, task }
  }

  private describe(callSite: NodeJS.CallSite): KnownFrame | undefined {
    const script = callSite.getScriptNameOrSourceURL() ?? callSite.getFileName()
    if (!script || script.startsWith('node:')) return undefined
    const offset = (callSite.getLineNumber() ?? 0) * MAX_COLUMNS + (callSite.getColumnNumber() ?? 0)
    const isAsync = callSite.isAsync?.() === true
    const id = `${script} ${offset} ${isAsync}`
    if (this.frames.has(id)) return this.frames.get(id)

    const source = this.maps.locate(callSite)
    const routine = `${script} ${identifyFunction(callSite)}`
    const isShown = source && !NODE_OR_PRISMA.test(source.file) && !this.isOurs(source.file)
    const frame = isShown
      ? {
          place: `${source.file}:${source.line}`,
          routine,
          offset,
          isAsync,
          isApplication: !LIBRARY.test(source.file),
        }
      : undefined
    this.frames.set(id, frame)
    return frame
  }

  /** A linked package is in no `node_modules`. */
  private isOurs(file: string): boolean {
    this.ownFiles ??= this.findOwnFiles()
    return this.ownFiles !== '' && file.startsWith(this.ownFiles)
  }

  /** What the paths of our own files start with. Empty in a bundle, where they cannot be told. */
  private findOwnFiles(): string {
    const [here] = captureCallSites(captureCallSites)
    const position = here && this.maps.locate(here)
    const [, root, rest] = OWN_FILE.exec(position?.file ?? '') ?? []
    if (rest === undefined) return ''
    return rest.startsWith('src') ? `${root}src/` : `${root}dist/index.`
  }
}

/** By where it starts, if the runtime shows that, or else by its name. */
function identifyFunction(callSite: NodeJS.CallSite): string | null {
  const line = callSite.getEnclosingLineNumber?.()
  return line ? `${line}:${callSite.getEnclosingColumnNumber?.()}` : callSite.getFunctionName()
}

function captureCallSites(boundary: object): NodeJS.CallSite[] {
  const prepare = Object.getOwnPropertyDescriptor(Error, 'prepareStackTrace')
  const { stackTraceLimit } = Error
  const holder: { stack?: unknown } = {}
  try {
    Reflect.set(Error, 'stackTraceLimit', Infinity)
    Reflect.defineProperty(Error, 'prepareStackTrace', {
      value: (_: Error, callSites: NodeJS.CallSite[]) => callSites,
      writable: true,
      configurable: true,
    })
    Error.captureStackTrace(holder, boundary as () => void)
    return Array.isArray(holder.stack) ? (holder.stack as NodeJS.CallSite[]) : []
  } finally {
    Reflect.set(Error, 'stackTraceLimit', stackTraceLimit)
    if (prepare) Reflect.defineProperty(Error, 'prepareStackTrace', prepare)
    else Reflect.deleteProperty(Error, 'prepareStackTrace')
  }
}

/** Keeps each function's innermost frame. One that is there on two lines recurses, so all between the two goes too. */
function collapseRecursion(frames: Frame[]): Frame[] {
  const outermost = new Map(frames.map(({ routine }, position) => [routine, position]))
  const kept = new Map<string, Frame>()
  for (let position = 0; position < frames.length; position++) {
    const frame = frames[position]!
    if (kept.has(frame.routine)) continue
    kept.set(frame.routine, frame)
    const last = outermost.get(frame.routine) ?? position
    if (frames[last]?.place !== frame.place) position = last
  }
  return [...kept.values()]
}

/**
 * A loop's first round runs inside its callers. Later rounds see only those that wait at an `await`, which stands
 * ahead of the call that it waits for. Whether `later` can be a later round of `first`.
 */
export function isLaterRound(later: CallPath, first: CallPath): boolean {
  const running = later.frames.filter((frame) => !frame.isAsync)
  const isSame = (frame: Frame, other: Frame | undefined): boolean =>
    frame.routine === other?.routine && frame.offset === other.offset
  if (!running.every((frame, n) => isSame(frame, first.frames[n]))) return false
  const callers = first.frames.slice(running.length)
  if (callers[0]?.isAsync !== false) return false
  return later.frames.slice(running.length).every((frame) => {
    const caller = callers.find(({ routine }) => routine === frame.routine)
    return caller && (caller.isAsync ? frame.offset === caller.offset : frame.offset <= caller.offset)
  })
}

/** V8 loses the callers that wait for a promise once two wait for it. Whether `part` can be `whole` without them. */
export function isCutShort(part: CallPath, whole: CallPath): boolean {
  return whole.id.startsWith(`${part.id}\n`) && whole.frames[part.frames.length]?.isAsync === true
}
