import { execFile } from 'node:child_process'
import { join } from 'node:path'
import { root } from './prisma-cli.js'

/** Gives a command's output, and throws it if the command fails. */
export function run(command, args, { cwd = root, env = {}, timeout = 0 } = {}) {
  // Run from an npm script, a nested npm would inherit the checkout as its project.
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^npm_(config_(local_)?prefix|package_|lifecycle_)/i.test(name),
  )
  return new Promise((resolve, reject) => {
    execFile(
      command,
      args,
      { cwd, timeout, maxBuffer: 2 ** 26, env: { ...Object.fromEntries(inherited), ...env } },
      (error, stdout, stderr) =>
        error
          ? reject(new Error(`${command} ${args.join(' ')} failed:\n${stdout}${stderr}`))
          : resolve(stdout),
    )
  })
}

export const node = (args, options) => run(process.execPath, args, options)

export const TYPE_CHECK_FLAGS =
  '--noEmit --strict --skipLibCheck --module nodenext --target es2022 --types node'.split(' ')

/** Type-checks files against the built package, and gives nothing if they compile. */
export function typeCheck(files, ...flags) {
  return node([join(root, 'node_modules/typescript/bin/tsc'), ...TYPE_CHECK_FLAGS, ...flags, ...files])
}
