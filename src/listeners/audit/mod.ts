/**
 * A tamper-evident trail of calls and events, in memory, a JSON Lines file or PostgreSQL.
 *
 * @module
 */
export { auditCalls, type AuditCallsOptions } from "./audit-calls.ts";
export { auditListener, type AuditListenerOptions } from "./audit-listener.ts";
export { auditChanges, type AuditChangesOptions } from "./changes/audit-changes.ts";
export { type AuditFileOptions, openAuditFile } from "./file/file-store.ts";
export { formatRecords, type FormatRecordsOptions } from "./format/format-records.ts";
export { createAuditMemory } from "./memory-store.ts";
export type { AuditDatabase } from "./postgres/database.ts";
export { type AuditPostgresOptions, openAuditPostgres } from "./postgres/postgres-store.ts";
export type { AuditChange, AuditEntry, AuditRecord } from "./record.ts";
export type { AuditSubjectSource } from "./handover.ts";
export type {
  AuditEraseOptions,
  AuditPage,
  AuditPruneOptions,
  AuditPruneResult,
  AuditQuery,
  AuditStore,
  AuditStoreOptions,
  AuditVerdict,
  AuditVerifyOptions,
  PrunableAuditStore,
} from "./store.ts";
