// Reads the stack of a query as a path of calls through the application's own code, and compares such paths.
import { getOrCreate } from '../get-or-create.js'
import { SourceMaps } from './source-maps.js'

interface Frame {
  /** The file and line in the source. */
  readonly place: string
  /** Equal for frames in one function. */
  readonly routine: string
  /** The line and column in the compiled code, as one number that grows along the file. */
  readonly offset: number
  /** True if the function is waiting at an `await`, and false if it made the call that is running. */
  readonly isAsync: boolean
}

/** The frames are listed innermost first. A `StackReader` gives the same object for equal paths. */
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
/** Where this file is, in the package's source or one of its builds. */
const OWN_FILE = /^(.*)(src\/finder\/stacks\.ts|dist\/modules\/finder\/stacks\.mjs|dist\/index\.[cm]js)$/
const MAX_COLUMNS = 2 ** 26

export class StackReader {
  private readonly maps = new SourceMaps()
  private readonly frames = new Map<string, KnownFrame | undefined>()
  private readonly paths = new Map<string, CallPath>()
  private ownFiles: string | undefined

  /** Reads the callers of the function `boundary`. `task` is the index of the `Promise.all` item that is running. */
  read(boundary: object): { path: CallPath; task: number | undefined } {
    const callSites = captureCallSites(boundary)
    const known = callSites.flatMap((callSite) => this.describe(callSite) ?? [])
    const own = known.filter((frame) => frame.isApplication)
    // If the application has no frame, a library made the call, and the library's line is the place.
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

  /** Whether a file is part of prisma-assoc, which is outside `node_modules` when it is linked. */
  private isOurs(file: string): boolean {
    this.ownFiles ??= this.findOwnFiles()
    return this.ownFiles !== '' && file.startsWith(this.ownFiles)
  }

  /** The start of the paths of prisma-assoc's files. It is empty in a bundle, where those files have no paths. */
  private findOwnFiles(): string {
    const [here] = captureCallSites(captureCallSites)
    const position = here && this.maps.locate(here)
    const [, root, rest] = OWN_FILE.exec(position?.file ?? '') ?? []
    if (rest === undefined) return ''
    return root + rest.replace(/finder\/stacks\.\w+$|[cm]js$/, '')
  }
}

/** Identifies a frame's function by its first line and column, or by its name if the runtime hides those. */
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

/**
 * Makes every depth of a recursion the same path, by keeping only each function's innermost frame. A function that is
 * on the stack at two different lines has called itself, so the frames between those two are dropped too.
 */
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
 * Whether `later` can come from a later round of the loop that gave `first`. In the first round, the loop's callers
 * are still running. In later rounds V8 shows only the callers that are waiting, each at the position of its `await`,
 * which comes before the position of the call.
 */
export function isLaterRound(later: CallPath, first: CallPath): boolean {
  return isResumed(later, first, (waiting, running) => waiting.offset <= running.offset)
}

/**
 * Whether `first` can be the first round of the loop that gave `later`, in which a helper awaited its own set-up
 * before the query. A call on a later line would pass the test of `isLaterRound` too, so here the lines must be equal.
 */
export function isDelayedRound(first: CallPath, later: CallPath): boolean {
  return isResumed(
    first,
    later,
    (waiting, running) => waiting.place === running.place && waiting.offset <= running.offset,
  )
}

/** Whether `resumed` can be the path `direct` as V8 shows it after an `await`. */
function isResumed(
  resumed: CallPath,
  direct: CallPath,
  isSameCall: (waiting: Frame, running: Frame) => boolean,
): boolean {
  const running = resumed.frames.filter((frame) => !frame.isAsync)
  const isSame = (frame: Frame, other: Frame | undefined): boolean =>
    frame.routine === other?.routine && frame.offset === other.offset
  if (!running.every((frame, n) => isSame(frame, direct.frames[n]))) return false
  const callers = direct.frames.slice(running.length)
  if (callers[0]?.isAsync !== false) return false
  return resumed.frames.slice(running.length).every((frame) => {
    const caller = callers.find(({ routine }) => routine === frame.routine)
    return caller && (caller.isAsync ? frame.offset === caller.offset : isSameCall(frame, caller))
  })
}

/** Whether `part` is `whole` without its waiting callers, which V8 omits once a promise has two listeners. */
export function isCutShort(part: CallPath, whole: CallPath): boolean {
  return whole.id.startsWith(`${part.id}\n`) && whole.frames[part.frames.length]?.isAsync === true
}
