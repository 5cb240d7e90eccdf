import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'

/** The pages of the manual in a checkout or an installed package. */
export function listPages(folder) {
  const docs = readdirSync(join(folder, 'docs')).filter((name) => name.endsWith('.md'))
  return ['README.md', 'CHANGELOG.md', ...docs.map((name) => `docs/${name}`)].map((page) =>
    join(folder, page),
  )
}

const listAnchors = (file) =>
  [...readFileSync(file, 'utf8').matchAll(/^#+ (.+)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  )

export function findBrokenLinks(folder) {
  return listPages(folder).flatMap((page) =>
    [...readFileSync(page, 'utf8').matchAll(/\]\((?!https:)([^)#]*)#?([^)]*)\)/g)]
      .filter(([, path, anchor]) => {
        const file = path ? join(dirname(page), path) : page
        return !existsSync(file) || (anchor && !listAnchors(file).includes(anchor))
      })
      .map(([link]) => `${page}: ${link}`),
  )
}
