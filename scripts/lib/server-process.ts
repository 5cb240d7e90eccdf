import { type ChildProcess, spawn } from 'node:child_process'
import { once } from 'node:events'
import { chownSync, mkdtempSync, readdirSync, rmSync, lchownSync } from 'node:fs'
import { type AddressInfo, createServer } from 'node:net'
import { constants, tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'

const NOBODY = 65534

/** Database servers refuse to run as root. */
export const serverUser: { uid?: number; gid?: number } =
  process.getuid?.() === 0 ? { uid: NOBODY, gid: NOBODY } : {}

// Test files that share a process each load this module anew.
globalThis.serverCleanUps ??= cleanUpOnExit()
const cleanUps: Set<() => void> = globalThis.serverCleanUps

function cleanUpOnExit(): Set<() => void> {
  const all = new Set<() => void>()
  process.on('exit', () => [...all].reverse().forEach((cleanUp) => cleanUp()))
  // npm repeats a Ctrl-C, which must not find the handler gone and cut the clean-up short.
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) {
    process.on(signal, () => process.exit(128 + constants.signals[signal]))
  }
  return all
}

export async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1')
  await once(server, 'listening')
  const { port } = server.address() as AddressInfo
  await new Promise((resolve) => server.close(resolve))
  return port
}

/** A folder that the server's user can enter, removed on exit at the latest. */
export function scratchFolder(): { path: string; remove: () => void } {
  const path = mkdtempSync(join(tmpdir(), 'prisma-assoc-'))
  if (serverUser.uid) chownSync(path, NOBODY, NOBODY)
  const remove = (): void => {
    cleanUps.delete(remove)
    rmSync(path, { recursive: true, force: true, maxRetries: 10 })
  }
  cleanUps.add(remove)
  return { path, remove }
}

export function giveToServerUser(folder: string): void {
  if (!serverUser.uid) return
  for (const entry of ['', ...readdirSync(folder, { recursive: true, encoding: 'utf8' })]) {
    lchownSync(join(folder, entry), NOBODY, NOBODY)
  }
}

/** Starts a server, waits until `probe` succeeds, and gives the function that stops it. */
export async function startServer(
  command: string[],
  cwd: string,
  signals: { stop: NodeJS.Signals; kill: NodeJS.Signals },
  probe: () => Promise<unknown>,
): Promise<() => Promise<void>> {
  const child: ChildProcess = spawn(command[0]!, command.slice(1), {
    cwd,
    ...serverUser,
    stdio: ['ignore', 'ignore', 'pipe'],
  })
  let log = ''
  child.stderr!.on('data', (chunk) => (log = (log + chunk).slice(-4000)))
  child.on('error', (error) => (log += error.message))
  const kill = (): void => void child.kill(signals.kill)
  cleanUps.add(kill)
  let ended = false
  const closed = new Promise((resolve) => child.on('close', () => resolve((ended = true))))

  for (const deadline = Date.now() + 60_000; ; await sleep(50)) {
    const error = await probe().then(
      () => undefined,
      (error: Error) => error,
    )
    if (!error) break
    if (ended || Date.now() > deadline)
      throw new Error(`${command[0]} did not start: ${log}`, { cause: error })
  }
  return async () => {
    child.kill(signals.stop)
    await closed
    cleanUps.delete(kill)
  }
}
