import type { Read } from '../loading/watch.js'

const FRAME = /^\s*at (?:.*? \()?(?:async )?(.+?):(\d+):\d+\)?$/gm
const NOT_THE_USERS =
  /^node:|[\\/]src[\\/]client[\\/]intercept-calls|[\\/]node_modules[\\/]|[\\/]runtime[\\/](client|library)\.m?js$/
const TASK = /at async Promise\.(?:all|allSettled|any) \(index (\d+)\)/

/** The first place in a stack that is the application's own, and the item of a `Promise.all` that it ran for. */
export function siteOf(from: Read['site']): { site: string; task: string | undefined } {
  if (typeof from === 'string') return { site: from, task: undefined }
  const stack = String(from.stack)
  const frames = [...stack.matchAll(FRAME)]
  const frame = frames.find(([, file]) => !NOT_THE_USERS.test(file!)) ?? frames.at(-1)
  return { site: frame ? `${shorten(frame[1]!)}:${frame[2]}` : 'unknown', task: TASK.exec(stack)?.[1] }
}

function shorten(file: string): string {
  const path = file.startsWith('file://')
    ? decodeURIComponent(file.replace(/^file:\/\/(\/(?=\w:))?/, ''))
    : file
  const [own, folder] = [path, `${process.cwd()}/`].map((text) => text.replaceAll('\\', '/'))
  return own!.startsWith(folder!) ? own!.slice(folder!.length) : own!
}
