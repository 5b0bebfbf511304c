/* The limits that an administrator or a user can run into. docs/limits.md lists them. */
#ifndef COMMON_BOUNDS_H
#define COMMON_BOUNDS_H

#include <stddef.h>

#define KIB ((size_t)1024)
#define MIB (1024 * KIB)

/* The administration socket. */
#define LIMIT_REQUEST_SIZE (64 * KIB)
#define LIMIT_REPLY_SIZE (256 * MIB)
#define LIMIT_MESSAGE_DESCRIPTORS 8
#define LIMIT_CONNECTIONS_PER_USER 256
#define LIMIT_CONNECTIONS 4096
#define LIMIT_IDLE_SECONDS 60

/* Running programs. */
#define LIMIT_SESSIONS_PER_USER 2048
#define LIMIT_STARTING_PER_USER 1024

/* What the registry stores. */
#define LIMIT_ARCHIVE_SIZE (512 * MIB)
#define LIMIT_MANIFEST_SIZE (128 * MIB)
#define LIMIT_POLICY_PART_SIZE (64 * MIB)
#define LIMIT_VERSION 2147483647
#define LIMIT_REASON_SIZE 1024

/* What an import reads. */
#define LIMIT_LIBRARY_FILES 100000
#define LIMIT_LINKER_SCRIPT_DEPTH 8
#define LIMIT_PREMANIFEST_SIZE (64 * MIB)
#define LIMIT_DEMANGLED_NAME_SIZE (4 * KIB)

/* Policies. */
#define LIMIT_POLICY_FILE_SIZE (2 * MIB)
#define LIMIT_POLICY_RULES 20000
#define LIMIT_POLICY_NESTING 32
#define LIMIT_CONDITION_TERMS 256
#define LIMIT_PATTERN_SIZE (8 * KIB)
#define LIMIT_PATTERN_REPEAT 255
#define LIMIT_PATTERN_STATES 16384
#define LIMIT_PATTERN_WORK 200000000
#define LIMIT_RULING_SIZE (16 * MIB)
#define LIMIT_STRING_ARGUMENT (16 * MIB)
#define LIMIT_HOOK_SECONDS 3
#define LIMIT_HOOK_STACK (1 * MIB)
#define LIMIT_HOOK_MEMORY (64 * MIB)
#define LIMIT_ASK_SECONDS 30
#define LIMIT_ASK_SECONDS_MOST 3600
#define LIMIT_QUESTIONS_PER_USER 64

/* Packages, licenses and repositories. */
#define LIMIT_PACKAGE_SIZE (1024 * MIB)
#define LIMIT_BUNDLE_CONTENTS_SIZE (32 * MIB)
#define LIMIT_INDEX_SIZE (33 * MIB)
#define LIMIT_CERTIFICATE_FILE_SIZE (4 * MIB)
#define LIMIT_LICENSE_WARNING_DAYS 30

/* The audit keeps the newest records of each kind. */
#define LIMIT_AUDIT_RECORDS 1000000
#define LIMIT_AUDIT_USER_BURST 10000
#define LIMIT_AUDIT_USER_PER_SECOND 100

#endif
