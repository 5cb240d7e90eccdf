import { types } from 'node:util'
import { badArgument, isFunction, isThenable, type Rule } from '../check-arguments.js'
import type { NPlusOneOptions, NPlusOneReport } from '../types/report.js'

export type Repeat = NPlusOneReport['repeats'][number]

export const anIgnoreList: Rule = [
  'a list of files, folders, regular expressions and functions, such as ["test/factories"], with no glob or <rootDir>',
  (value) => Array.isArray(value) && [...(value as unknown[])].every(isIgnoreItem),
]

function isIgnoreItem(item: unknown): boolean {
  // A glob would be taken for a file's name, and match no site.
  return typeof item === 'string'
    ? item !== '' && !/[*<]/.test(item)
    : types.isRegExp(item) || isFunction(item)
}

export function isIgnored(repeat: Repeat, ignore: NonNullable<NPlusOneOptions['ignore']>): boolean {
  return ignore.some((item) => {
    if (typeof item === 'string') return holdsSite(item, repeat.site)
    // Unlike `test`, `search` keeps no position in a RegExp that has the flag `g`.
    if (types.isRegExp(item)) return repeat.site.search(item) >= 0
    const answer: unknown = item(repeat)
    if (isThenable(answer)) throw badArgument('The result of a function in "ignore"', answer, 'true or false')
    return Boolean(answer)
  })
}

function holdsSite(fileOrFolder: string, site: string): boolean {
  const path = normalisePath(fileOrFolder)
  const file = readFileOfSite(site)
  if (path === '') return !file.startsWith('../')
  return file === path || file.startsWith(`${path}/`) || normalisePath(site) === path
}

/** The file of a site such as `src/feed.ts:41`, in the form of `normalisePath`. */
export function readFileOfSite(site: string): string {
  return normalisePath(site.replace(/:\d+$/, ''))
}

/** Gives a path from the working directory, with forward slashes, so that it is the same on every machine. */
export function normalisePath(path: string): string {
  const paths = process.getBuiltinModule('node:path')
  return paths.relative('.', path.replaceAll('\\', '/')).replaceAll('\\', '/').normalize()
}
