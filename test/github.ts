// A stand-in for GitHub's REST API on loopback, with the comments of pull request 7 of acme/app.
import { createServer } from 'node:http'
import { onTestFinished } from 'vitest'

export const BOT = { login: 'github-actions[bot]', type: 'Bot' }

/** `intercept(request)` may give `[status, body, headers]` in place of the usual answer. */
export async function standIn({ comments = [], pulls = [], intercept = (_request) => undefined } = {}) {
  const requests = []
  function answer({ method, url, body }) {
    const { pathname, searchParams } = new URL(url, root)
    const page = Number(searchParams.get('page') ?? 1)
    const size = Number(searchParams.get('per_page') ?? 30)
    const edited = comments.find(({ id }) => pathname === `/repos/acme/app/issues/comments/${id}`)
    if (body?.body.length > 65_536) return [422, { message: 'Body is too long' }]
    if (method === 'PATCH' && edited) return [200, Object.assign(edited, body)]
    if (pathname === '/user') return [403, { message: 'Resource not accessible by integration' }]
    if (pathname === '/repos/acme/app/pulls')
      return [200, pulls.filter(({ head }) => head.label === searchParams.get('head'))]
    if (pathname !== '/repos/acme/app/issues/7/comments') return [404, { message: 'Not Found' }]
    if (method === 'POST') return [201, comments[comments.push({ id: comments.length + 1, user: BOT, ...body }) - 1]]
    const next = page * size < comments.length && {
      link: `<${root}${pathname}?per_page=${size}&page=${page + 1}>; rel="next"`,
    }
    return [200, comments.slice((page - 1) * size, page * size), next]
  }
  const server = createServer(async (incoming, response) => {
    const text = (await incoming.toArray()).join('')
    const { method, url, headers } = incoming
    const request = { method, url, token: headers.authorization, body: text ? JSON.parse(text) : undefined }
    requests.push(request)
    const [status, body, more] = intercept(request, answer) ?? answer(request)
    response.writeHead(status, { 'content-type': 'application/json', ...more }).end(JSON.stringify(body))
  })
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve))
  onTestFinished(() => void server.close().closeAllConnections())
  const root = `http://127.0.0.1:${server.address().port}`
  return { comments, requests, env: { GITHUB_API_URL: root, GITHUB_REPOSITORY: 'acme/app' } }
}
