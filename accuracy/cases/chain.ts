// Work of known cost: dependent multiply-and-add steps, carried from call to call in `s`.
// The `| 0` on the way in keeps V8 from holding the value as a double, which it does under some tools and not others.
export const STEP = '(Math.imul(x, 1664525) + 1013904223) | 0'

export const chainStatements = (steps: number, step = STEP) =>
  `let x = s | 0; for (let i = 0; i < ${steps}; i++) x = ${step}; s = x`

/** The text of a function that returns the body. */
export const chain = (steps: number, step?: string) =>
  `() => { let s = 1; return () => { ${chainStatements(steps, step)}; return x } }`

export const casesOf = (cases: Record<string, string>) =>
  `const cases = {\n${Object.entries(cases)
    .map(([name, make]) => `${JSON.stringify(name)}: ${make},\n`)
    .join('')}}`

/** The text of a function that returns a body, for three kinds of work. The cost is in proportion to `percent`. */
export const WORK: Record<string, (percent: number) => string> = {
  arithmetic: (percent) => chain(10 * percent),
  'JSON.parse': (percent) => `() => {
    const text = JSON.stringify({ id: 1, name: 'abc', list: [1, 2, 3], inner: { flag: true } })
    return () => { let last; for (let i = 0; i < ${percent}; i++) last = JSON.parse(text); return last }
  }`,
  allocation: (percent) => `() => () => {
    let list = null
    for (let i = 0; i < ${5 * percent}; i++) list = { next: list, pair: [i, i + 1] }
    return list
  }`,
}
