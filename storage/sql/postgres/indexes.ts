/** Selects the full name of index `$1` of table `$2`, if a build that failed has left it invalid. */
export const INVALID_INDEX = `
  select indexrelid::regclass::text as name from pg_index join pg_class on oid = indexrelid
  where not indisvalid and relkind = 'i'
    and relname = (parse_ident($1))[1]::name and indrelid = to_regclass($2)`;
