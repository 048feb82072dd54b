/** Tables that frameworks keep for themselves. Where a name is common, `beside` is a table that must exist too. */
const OWN_TABLES: { owner: string; names: RegExp; beside?: string }[] = [
  {
    owner: "a migration tool",
    names:
      /^(_*(schema|data|prisma|drizzle|sqlx|diesel_schema|knex|kysely|typeorm|mikro_orm|seaql|gorp|pg)?_?migrations?(_lock|_details)?|alembic_version|flyway_schema_history|databasechangelog(lock)?|goose_db_version|doctrine_migration_versions|atlas_schema_revisions|typeorm_metadata|Sequelize(Meta|Data)|__EFMigrationsHistory)$/,
  },
  { owner: "Rails", names: /^(ar_internal_metadata|(active_storage|action_mailbox|solid_(queue|cache|cable))_\w+)$/ },
  {
    owner: "Django",
    names:
      /^(django_\w+|auth_(group|permission)\w*|\w+_user_permissions|\w*user_groups|authtoken_token|socialaccount_\w+)$/,
    beside: "django_migrations",
  },
  {
    owner: "Laravel",
    names:
      /^(cache|cache_locks|failed_jobs|job_batches|jobs|password_reset(s|_tokens)|personal_access_tokens|sessions)$/,
    beside: "failed_jobs",
  },
  { owner: "Auth.js", names: /^(Account|Session|VerificationToken|Authenticator)$/, beside: "VerificationToken" },
  { owner: "a job queue", names: /^(delayed_jobs|good_jobs?(_\w+)?|que_\w+|oban_\w+|celery_\w+|qrtz_\w+|river_job)$/ },
  { owner: "an OAuth server", names: /^(oauth_(access_grants|access_tokens|applications)|oauth2_provider_\w+)$/ },
];

export const frameworkOf = (name: string, allNames: string[]): string | undefined =>
  OWN_TABLES.find(({ names, beside }) => names.test(name) && (!beside || allNames.includes(beside)))?.owner;
