import { cpSync, existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { run } from '../../scripts/lib/commands.js'
import { root } from '../../scripts/lib/prisma-cli.js'

/** A copy of the files as they stand, so that packing does not rebuild dist under the other tests. */
export async function copyCheckout(to) {
  const files = await run('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard'])
  for (const file of files.split('\0'))
    if (file && existsSync(join(root, file))) cpSync(join(root, file), join(to, file))
  return to
}

/** Packs such a copy, and gives the tarball's path. */
export async function pack(copy, destination) {
  await run('ln', ['-s', join(root, 'node_modules'), copy])
  await run('npm', ['pack', '--pack-destination', destination], { cwd: copy })
  const { name, version } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'))
  return join(destination, `${name}-${version}.tgz`)
}
