// A type that an entry point stops exporting fails to compile here. Add names, and never remove one.
export type {
  AdviceOptions,
  AnyBus,
  Applied,
  Aspect,
  AspectOptions,
  Background,
  Bus,
  BusOptions,
  Call,
  CallEvents,
  CallListeners,
  CallReturn,
  CallStart,
  CallThrow,
  IterateEventsOptions,
  ListenOptions,
  MethodDescription,
  MethodInfo,
  NextEventOptions,
  OnCallOptions,
  Outcome,
  Pointcut,
  RegistrationOptions,
  Undo,
} from "callweave";
export type { CallSnapshot, Json, RedactRule, SnapshotOptions } from "callweave/snapshot";
export type { LogCallsOptions, Logger, LogLevel } from "callweave/log";
export type { Context } from "callweave/context";
export type {
  AuditCallsOptions,
  AuditChangesOptions,
  AuditDatabase,
  AuditEntry,
  AuditFileOptions,
  AuditListenerOptions,
  AuditPage,
  AuditPostgresOptions,
  AuditPruneOptions,
  AuditPruneResult,
  AuditQuery,
  AuditRecord,
  AuditStore,
  AuditStoreOptions,
  AuditVerdict,
  AuditVerifyOptions,
  FormatRecordsOptions,
  PrunableAuditStore,
} from "callweave/audit";
export type {
  Address,
  Attachment,
  Digest,
  Html,
  Mail,
  Mailer,
  MailerOptions,
  MailListenerOptions,
  MailThrottleOptions,
  MailTransport,
  OutgoingMail,
  PreviewTransportOptions,
  SentMail,
} from "callweave/mail";
export type {
  BusExplanation,
  Explanation,
  MethodPredicate,
  PointcutOptions,
} from "callweave/pointcut";
export type { AdvisedOptions, On, OnClass, OnField, OnMethod } from "callweave/decorators";
export type {
  CacheAspect,
  CachedOptions,
  CacheStore,
  CallMetricsOptions,
  EvictOptions,
  InterceptorSteps,
  Policy,
  PolicyOptions,
  Result,
  ResultView,
  TransactionalOptions,
  TransactionRunner,
  ValidateOptions,
  ValidationIssue,
} from "callweave/aspects";
export type {
  DatabaseRunner,
  IsolationLevel,
  RunnerOptions,
  TransactionalOptions as SameOptions,
  TransactionMode,
  TransactionRunner as SameRunner,
} from "callweave/transactions";
export type { CallweaveAsyncOptions, CallweaveOptions } from "callweave/nest";
export type {
  Envelope,
  ErrorDefinition,
  ErrorHandler,
  ErrorReply,
  Http,
  HttpOptions,
  IncomingRequest,
  ReadJsonOptions,
} from "callweave/http";
export type {
  BoundaryErrorsOptions,
  CallHistory,
  CallNode,
  CallRecorder,
  CallRecorderOptions,
  FlightRecorder,
  FlightRecorderOptions,
  HistoryEntry,
  MethodCount,
  MethodStats,
  OtelSpansOptions,
  RecordedCall,
  TraceOptions,
} from "callweave/trace";
export type {
  DeadLetter,
  DeliveredCall,
  DeliveredReturn,
  DeliveredThrow,
  Delivery,
  Durable,
  DurableListenerOptions,
  DurableOptions,
} from "callweave/durable";
export type { RegisterOptions, WeaveFilesOptions } from "callweave/register";
export type {
  EsbuildPlugin,
  RollupPlugin,
  VitePlugin,
  WeaveFilesOptions as PluginOptions,
  WebpackPlugin,
} from "callweave/plugin";
export type { Observation, ObservedCall, ObserveOptions } from "callweave/testing";
