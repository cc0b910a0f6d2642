/** Sorts and filters the index, follows links and zooms flame graphs. The page can be read without it. */
export const SCRIPT = String.raw`
const body = document.querySelector('#index tbody'), filter = document.querySelector('#filter')
const rows = [...body.rows]
const wordsOf = (text) => text.toLowerCase().match(/\d+|[^\s\d]+/g) ?? []
function applyFilter() {
  // A number must match a whole one, or "10 items" would find "100 items".
  const wanted = wordsOf(filter.value)
  const has = (words) => (part) => words.some((word) => (/\d/.test(part) ? word === part : word.includes(part)))
  const matching = (textOf) => rows.filter((row) => wanted.every(has(wordsOf(textOf(row)))))
  const named = wanted.length > 1 ? matching((row) => row.querySelector('a').textContent) : []
  const found = new Set(named.length > 0 ? named : matching((row) => row.dataset.terms)), shown = found.size
  for (const row of rows) row.hidden = !found.has(row)
  const count = shown > 0 ? shown + ' of ' + rows.length + ' benchmarks' : 'No benchmark matches.'
  document.querySelector('#matches').value = wanted.length > 0 ? count : ''
}
filter.oninput = applyFilter
// A browser fills the box again only after it has shown the page.
addEventListener('pageshow', () => setTimeout(applyFilter))
for (const head of document.querySelectorAll('#index th')) head.onclick = () => {
  const sign = head.ariaSort === 'ascending' ? -1 : 1
  for (const other of head.parentNode.cells) other.ariaSort = null
  head.ariaSort = sign > 0 ? 'ascending' : 'descending'
  const order = (a, b) => {
    if (!a.textContent || !b.textContent) return !a.textContent - !b.textContent
    if (a.dataset.key && b.dataset.key) return sign * (a.dataset.key - b.dataset.key)
    return !a.dataset.key - !b.dataset.key || sign * a.textContent.localeCompare(b.textContent, [], { numeric: true })
  }
  body.append(...rows.toSorted((a, b) => order(a.cells[head.cellIndex], b.cells[head.cellIndex])))
}

const reveal = (hash) => document.getElementById(hash.slice(1))?.setAttribute('open', '')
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
