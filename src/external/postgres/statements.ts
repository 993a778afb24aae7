import type { ExternalListQuery } from '../store.js'
import type { Names } from './schema.js'

const COLUMNS = 'id, type, priority, uid, state, version, vests_at, expires_at, record, payload'

type OnItems = 'insert' | 'insertWithOutbox' | 'update' | 'get' | 'survey' | 'ready' | 'count'

/** In every statement on one tenant's items, $1 is the tenant. */
export type Statements = Record<OnItems | 'tenants' | 'readOutbox' | 'removeFromOutbox', string> & {
  readonly list: Record<ExternalListQuery['which'], string>
}

export function statementsFor({ items, outbox }: Names): Statements {
  const waiting = `select type, priority, vests_at from ${items} where tenant = $1 and state = 'waiting'`
  const first = 'order by type, priority, vests_at limit 1'
  /** The first waiting item of each type and priority, with one seek for each. */
  const heads = `recursive heads as (
    (${waiting} ${first})
    union all
    select next.* from heads, lateral (
      ${waiting} and (type, priority) > (heads.type, heads.priority) ${first}
    ) next
  )`
  /** Cuts `rows` off once their payloads reach $3 bytes. Measuring a payload does not load it. */
  const page = (rows: string, order: string): string => `
    select ${COLUMNS} from (
      select *, sum(octet_length(payload)) over (order by ${order} rows unbounded preceding) as bytes
      from (${rows} order by ${order} limit $2) limited
    ) measured
    where bytes - octet_length(payload) < $3::float8 order by ${order}`
  const listOf = (filter: string, order: string): string =>
    page(
      `select * from ${items} where tenant = $1 and ($4::text is null or type = $4) and ${filter}`,
      order,
    )
  // Inserts in the order of the ids, as `update` locks them, so that two statements cannot
  // deadlock.
  const inserted = `
    given as (
      select * from unnest($2::text[], $3::text[], $4::integer[], $5::text[], $6::text[], $7::text[],
        $8::bigint[], $9::bigint[], $10::bytea[], $11::bytea[]) as given (${COLUMNS})
    ), inserted as (
      insert into ${items} (tenant, ${COLUMNS}) select $1::text, ${COLUMNS} from given order by id collate "C"
      on conflict (tenant, id) do nothing returning id
    )`

  return {
    insert: `with ${inserted} select array(select id from inserted) as ids`,
    insertWithOutbox: `
      with ${inserted}, noted as (
        insert into ${outbox} (tenant, type, vests_at) select $1::text, type, min(vests_at) from given group by type
      )
      select array(select id from inserted) as ids, pg_notify($12, '')`,
    update: `
      with locked as materialized (
        select change.* from (
          select * from unnest($2::text[], $3::text[], $4::bigint[], $5::text[], $6::text[], $7::bigint[], $8::bigint[], $9::bytea[])
            as change (id, expected, expired_by, state, version, vests_at, expires_at, record)
          order by id collate "C"
        ) change, lateral (
          select from ${items}
          where tenant = $1 and id = change.id and version = change.expected
            and (change.expired_by is null or expires_at <= change.expired_by)
          for update
        ) item
      ), removed as (
        delete from ${items}
        where tenant = $1 and id = any (array(select id from locked where state is null))
      ), changed as (
        update ${items} item
        set (state, version, vests_at, expires_at, record) =
          (locked.state, locked.version, locked.vests_at, locked.expires_at, locked.record)
        from locked
        where item.tenant = $1 and item.id = any ($2) and item.id = locked.id and locked.state is not null
      )
      select array(select id from locked) as ids`,
    get: `select ${COLUMNS} from ${items} where tenant = $1 and id = $2`,
    // One statement, and so one snapshot, in which no item is between two states.
    survey: `
      with ${heads}
      select type, min(vests_at) as vests_at, count(expires_at) as leased, min(expires_at) as expires_at from (
        select type, vests_at, null::bigint as expires_at from heads
        union all
        select type, null, expires_at from ${items} where tenant = $1 and state = 'leased'
      ) live group by type`,
    ready: `
      with ${heads}
      ${page(
        `select of_type.* from unnest($5::text[], $6::integer[]) as quota (type, most), lateral (
          select run.* from heads, lateral (
            select * from ${items}
            where tenant = $1 and state = 'waiting' and type = heads.type and priority = heads.priority and vests_at <= $4
            order by vests_at, uid limit least(quota.most, $2)
          ) run
          where heads.type = quota.type and heads.vests_at <= $4
          order by run.priority, run.vests_at, run.uid limit quota.most
        ) of_type`,
        'priority, vests_at, uid',
      )}`,
    list: {
      delayed: listOf(`state = 'waiting' and vests_at > $5`, 'priority, vests_at, uid'),
      leased: listOf(`state = 'leased'`, 'expires_at'),
      expired: listOf(`state = 'leased' and expires_at <= $5`, 'expires_at'),
      dead: listOf(`state = 'dead'`, 'vests_at'),
    },
    count: `select type, state, count(*) as count from ${items} where tenant = $1 group by type, state`,
    tenants: `
      with recursive names as (
        select min(tenant) as tenant from ${items} where tenant > $1
        union all
        select (select min(tenant) from ${items} where tenant > names.tenant) from names where tenant is not null
      )
      select tenant from names where tenant is not null limit $2`,
    readOutbox: `
      select key::text, tenant, type, vests_at from ${outbox} entry
      where $2::text is null or tenant = $2 order by entry.key limit $1`,
    // An entry that is locked is being removed by another consumer.
    removeFromOutbox: `
      delete from ${outbox} where key = any (array(
        select key from ${outbox} where key = any ($1::bigint[]) for update skip locked
      ))`,
  }
}
