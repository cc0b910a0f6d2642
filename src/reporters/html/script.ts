/** Sorts and filters the index, follows links and zooms flame graphs. The page can be read without it. */
export const SCRIPT = String.raw`
const body = document.querySelector('#index tbody'), filter = document.querySelector('#filter')
const rows = [...body.rows]
const heads = [...document.querySelectorAll('#index th')]
const plain = (text) => text.toLowerCase().replace(/(?<=\d),(?=\d{3})/g, '').replace(/\s+/g, ' ').trim()
const nameOf = (row) => plain(row.querySelector('a').textContent)
const textOf = (row) => plain([...row.cells].map((cell) => cell.textContent).join(' ') + ' ' + row.dataset.terms)
/** A number is never found by its end, or "10 items" would find "110 items". With isWhole, nor by its start. */
function finder(text, isWhole) {
  const [before, after] = [/^\d/.test(text) ? '(?<![\\d.])' : '', isWhole && /\d$/.test(text) ? '(?!\\d)' : '']
  const pattern = new RegExp(before + text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&') + after)
  return (other) => pattern.test(other)
}
/** The history keeps it over a reload. */
const remember = (view) => history.replaceState(view, '')
function applyFilter() {
  const wanted = plain(filter.value), words = wanted.split(' ')
  const inName = finder(wanted, true)
  const hasWords = (isWhole) => {
    const finders = words.map((word) => finder(word, isWhole))
    return (row) => finders.every((isIn) => isIn(textOf(row)))
  }
  // The strictest reading that finds anything. One plain word may be a verdict, so it is looked for everywhere.
  const readings = [(row) => /[\d ]/.test(wanted) && inName(nameOf(row)), hasWords(true), hasWords(false)]
  const found = new Set(rows.filter(readings.find((matches) => rows.some(matches)) ?? (() => false)))
  for (const row of rows) row.hidden = !found.has(row)
  const count = found.size > 0 ? found.size + ' of ' + rows.length + ' benchmarks' : 'No benchmark matches.'
  document.querySelector('#matches').value = wanted ? count : ''
}
function applySort(column, sign) {
  for (const head of heads) head.ariaSort = null
  heads[column].ariaSort = sign > 0 ? 'ascending' : 'descending'
  const order = (a, b) => {
    if (!a.textContent || !b.textContent) return !a.textContent - !b.textContent
    if (a.dataset.key && b.dataset.key) return sign * (a.dataset.key - b.dataset.key)
    return !a.dataset.key - !b.dataset.key || sign * a.textContent.localeCompare(b.textContent, [], { numeric: true })
  }
  body.append(...rows.toSorted((a, b) => order(a.cells[column], b.cells[column])))
}
const view = { filter: '', ...history.state }
filter.oninput = () => {
  remember(Object.assign(view, { filter: filter.value }))
  applyFilter()
}
for (const head of heads) head.onclick = () => {
  remember(Object.assign(view, { sort: [head.cellIndex, head.ariaSort === 'ascending' ? -1 : 1] }))
  applySort(...view.sort)
}
addEventListener('hashchange', () => remember(view))
filter.value = view.filter
if (view.filter) applyFilter()
if (heads[view.sort?.[0]]) applySort(...view.sort)

const reveal = (hash) => document.getElementById(hash.slice(1))?.closest('details')?.setAttribute('open', '')
/** The link that was last followed from each place, which gets the focus again on the way back. */
const departures = new Map()
addEventListener('click', ({ target }) => {
  if (!target.hash) return
  reveal(target.hash)
  departures.delete(target.hash)
  departures.set(location.hash, target)
})
addEventListener('hashchange', () => setTimeout(() => departures.get(location.hash)?.focus()))
reveal(location.hash)

for (const flames of document.querySelectorAll('.flames')) {
  let zoomed
  const name = ({ target }) => target.matches('.frame') && (flames.querySelector('output').value = target.title)
  flames.addEventListener('focusin', name)
  flames.onclick = (event) => {
    if (!name(event)) return
    for (const node of flames.querySelectorAll('.zoomed')) node.classList.remove('zoomed')
    zoomed = zoomed === event.target ? null : event.target
    for (let node = zoomed?.parentNode; node && node !== flames; node = node.parentNode.parentNode) node.classList.add('zoomed')
  }
}
`
