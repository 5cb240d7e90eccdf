const NEEDS = 'needs a PostgreSQL server for '

/** Skips a test on PGlite, which is one backend with one user. */
export const skipFor = (what, { skip }, isPglite) => skip(isPglite, NEEDS + what)

/** Says how many tests were skipped in that way, and why. */
export const skipReporter = {
  onTestRunEnd(modules) {
    const notes = modules
      .flatMap((module) => [...module.children.allTests('skipped')])
      .map((test) => test.result().note)
      .filter((note) => note?.startsWith(NEEDS))
    if (notes.length === 0) return
    console.log(`${notes.length} tests were skipped for want of a PostgreSQL server:`)
    for (const note of new Set(notes))
      console.log(
        `${String(notes.filter((other) => other === note).length).padStart(5)} for ${note.slice(NEEDS.length)}`,
      )
  },
}
