import { readFileSync } from 'node:fs'
import { relative } from 'node:path'

/** Gives the place of the line in a file that ends with a comment. */
export function sitesIn(file, name = relative('.', file)) {
  const lines = readFileSync(file, 'utf8').split('\n')
  return (mark) => `${name}:${lines.findIndex((line) => line.endsWith(`// ${mark}`)) + 1}`
}
