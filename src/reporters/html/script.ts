/** Sorts and filters the index, and opens what a link leads to. The page can be read without it. */
export const SCRIPT = `
const body = document.querySelector('#index tbody'), filter = document.querySelector('#filter')
const rows = [...body.rows]
filter.oninput = () => {
  const words = filter.value.toLowerCase().split(' ')
  for (const row of rows) row.hidden = !words.every((word) => row.textContent.toLowerCase().includes(word))
}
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
const reveal = (id) => document.getElementById(id)?.setAttribute('open', '')
addEventListener('click', ({ target }) => target.hash && reveal(target.hash.slice(1)))
reveal(location.hash.slice(1))
`
