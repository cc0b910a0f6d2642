/** Model-written benchmarks of real libraries. Each file is source text: its top, and its bodies by name. */
export interface Suite {
  top: string
  bodies: Record<string, string>
}

const PEOPLE = `const people = Array.from({ length: 200 }, (_, id) => ({ id, name: 'n' + id, age: (id * 37) % 90, tags: ['a', 'b'] }))`

export const LIBRARIES: Record<string, Suite> = {
  collections: {
    top: `import * as _ from 'lodash-es'
      import { produce } from 'immer'
      ${PEOPLE}
      const ints = people.map(({ age }) => age)
      const words = people.map(({ name }) => name)
      const state = { people: structuredClone(people), filter: { text: '' } }
      const twin = structuredClone(people)`,
    bodies: {
      'map numbers': '() => _.map(ints, (n) => n + 1)',
      'map people': '() => _.map(people, (person) => person.name)',
      sum: '() => _.sum(ints)',
      sumBy: '() => _.sumBy(people, (person) => person.age)',
      groupBy: "() => _.groupBy(people, 'age')",
      sortBy: "() => _.sortBy(people, ['age', 'name'])",
      uniq: '() => _.uniq(words)',
      cloneDeep: '() => _.cloneDeep(people)',
      isEqual: '() => _.isEqual(people, twin)',
      'immer, one field': "() => produce(state, (draft) => { draft.filter.text = 'x' })",
      'immer, every row': '() => produce(state, (draft) => { for (const row of draft.people) row.age++ })',
    },
  },
  validation: {
    top: `import { z } from 'zod'
      import semver from 'semver'
      ${PEOPLE}
      const Person = z.object({ id: z.number().int(), name: z.string().min(1), age: z.number(), tags: z.array(z.string()) })
      const People = z.array(Person)
      const Mail = z.email()
      const versions = people.slice(0, 50).map(({ id, age }) => age + '.' + id + '.0')`,
    bodies: {
      'zod, one object': '() => Person.parse(people[3])',
      'zod, a list': '() => People.parse(people)',
      'zod, an address': "() => Mail.safeParse('someone@example.com')",
      'zod, a failure': "() => Person.safeParse({ id: 'x' })",
      'semver, satisfies': "() => semver.satisfies('1.4.2', '^1.2.0 || >=3')",
      'semver, sort': '() => semver.sort([...versions])',
    },
  },
  parsing: {
    top: `import { marked } from 'marked'
      import * as yaml from 'js-yaml'
      ${PEOPLE}
      const section = '## Title\\n\\nSome *text* with a [link](./page) and **weight**.\\n\\n- one\\n- two\\n\\n'
      const article = section.repeat(30)
      const rows = people.slice(0, 40)
      const document = yaml.dump(rows)`,
    bodies: {
      'marked, a line': "() => marked.parseInline('Some *text* and **weight**')",
      'marked, an article': '() => marked.parse(article)',
      'marked, tokens': '() => marked.lexer(section)',
      'yaml, load': '() => yaml.load(document)',
      'yaml, dump': '() => yaml.dump(rows)',
    },
  },
  dates: {
    top: `import { addBusinessDays, differenceInCalendarDays, format, formatDistance, parseISO } from 'date-fns'
      const [day, later] = [new Date(2024, 1, 29, 12), new Date(2025, 6, 4)]`,
    bodies: {
      format: "() => format(day, 'yyyy-MM-dd HH:mm:ss')",
      parseISO: "() => parseISO('2024-02-29T12:30:00Z')",
      addBusinessDays: '() => addBusinessDays(day, 23)',
      differenceInCalendarDays: '() => differenceInCalendarDays(later, day)',
      formatDistance: '() => formatDistance(later, day)',
    },
  },
  rendering: {
    top: `import { createElement as h } from 'react'
      import { renderToStaticMarkup, renderToString } from 'react-dom/server'
      ${PEOPLE}
      const Row = ({ name, age }) => h('tr', null, h('td', null, name), h('td', { className: 'age' }, age))
      const table = () => h('table', null, h('tbody', null, people.slice(0, 50).map((row) => h(Row, { key: row.id, ...row }))))`,
    bodies: {
      'react, elements': '() => table()',
      'react, a table': '() => renderToString(table())',
      'react, a link': "() => renderToStaticMarkup(h('a', { href: '/a' }, 'link'))",
    },
  },
  promises: {
    top: `import pLimit from 'p-limit'
      import { z } from 'zod'
      const jobs = Array.from({ length: 50 }, (_, id) => async () => id)
      const Name = z.string().refine(async (name) => name.length > 2)`,
    bodies: {
      'p-limit, 50 jobs': 'async () => { const limit = pLimit(4); return Promise.all(jobs.map((job) => limit(job))) }',
      'zod, async': "async () => Name.parseAsync('name')",
    },
  },
}
