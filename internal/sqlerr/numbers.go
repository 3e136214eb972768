package sqlerr

import (
	"context"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/planbuilder"
	"github.com/dolthub/go-mysql-server/sql/types"
	"github.com/dolthub/vitess/go/mysql"
	kinds "gopkg.in/src-d/go-errors.v1"

	"github.com/inclldb/incll/index"
	"github.com/inclldb/incll/internal/lock"
	"github.com/inclldb/incll/internal/txn"
)

// storageErrors gives MySQL's number, SQLSTATE and text for the errors of the
// layers below. An empty text stands for the error's own.
var storageErrors = []struct {
	cause       error
	number      int
	state, text string
}{
	{lock.ErrDeadlock, mysql.ERLockDeadlock, mysql.SSLockDeadlock, "Deadlock found when trying to get lock; try restarting transaction"},
	{lock.ErrTimeout, mysql.ERLockWaitTimeout, "HY000", "Lock wait timeout exceeded; try restarting transaction"},
	{lock.ErrBusy, 3572, "HY000", "Statement aborted because lock(s) could not be acquired immediately and NOWAIT is set."},
	{txn.ErrTooLarge, 1197, "HY000", ""},
	{txn.ErrTreeTooNew, 1412, "HY000", "Table definition has changed, please retry transaction"},
	{index.ErrNoTree, 1412, "HY000", "Table definition has changed, please retry transaction"},
	{index.ErrFull, mysql.ERRecordFileFull, "HY000", ""},
	{index.ErrTooLarge, 1118, "42000", ""},
	{index.ErrReadOnly, 1836, "HY000", ""},
	{index.ErrCorrupt, 1877, "HY000", ""},
	{index.ErrClosed, mysql.ERServerShutdown, "08S01", ""},
	{context.Canceled, mysql.ERQueryInterrupted, "70100", "Query execution was interrupted"},
	{context.DeadlineExceeded, 3024, "HY000", "Query execution was interrupted, maximum statement execution time exceeded"},
}

// errorNumbers gives MySQL's numbers for the errors to which go-mysql-server
// gives none, or another.
var errorNumbers = map[int][]*kinds.Kind{
	1044: {sql.ErrDatabaseAccessDeniedForUser},
	1046: {sql.ErrNoDatabaseSelected},
	1050: {sql.ErrTableAlreadyExists, sql.ErrExistingView},
	1051: {sql.ErrUnknownTable, sql.ErrViewDoesNotExist},
	1052: {sql.ErrAmbiguousColumnName, sql.ErrAmbiguousColumnOrAliasName, sql.ErrAmbiguousColumnInOrderBy},
	1054: {sql.ErrColumnNotFound, sql.ErrTableColumnNotFound, sql.ErrMisusedAlias},
	1059: {sql.ErrIdentifierIsTooLong},
	1060: {sql.ErrColumnExists, sql.ErrDuplicateColumn},
	1061: {sql.ErrDuplicateKey},
	1064: {sql.ErrSyntaxError, sql.ErrInvalidSyntax},
	1066: {sql.ErrDuplicateAliasOrTable},
	1067: {sql.ErrInvalidColumnDefaultValue, sql.ErrIncompatibleDefaultType},
	1070: {sql.ErrTooManyKeyParts},
	1072: {sql.ErrUnknownIndexColumn},
	1074: {types.ErrLengthTooLarge},
	1075: {sql.ErrInvalidAutoIncCols},
	1086: {sql.ErrFileExists},
	1091: {plan.ErrIndexNotFound, sql.ErrForeignKeyNotFound},
	1096: {sql.ErrNoTablesUsed},
	1102: {sql.ErrInvalidDatabaseName},
	1115: {sql.ErrCharSetUnknown},
	1136: {sql.ErrInsertIntoMismatchValueCount, sql.ErrColValCountMismatch},
	1141: {sql.ErrRevokeUserDoesNotExist, sql.ErrShowGrantsUserDoesNotExist},
	1142: {sql.ErrPrivilegeCheckFailed, sql.ErrTableAccessDeniedForUser},
	1144: {sql.ErrGrantRevokeIllegalPrivilege, sql.ErrGrantRevokeIllegalPrivilegeWithMessage},
	1171: {planbuilder.ErrPrimaryKeyOnNullField},
	1172: {sql.ErrMoreThanOneRow},
	1193: {sql.ErrUnknownSystemVariable},
	1222: {sql.ErrColumnNumberDoesNotMatch, planbuilder.ErrUnionSchemasDifferentLength},
	1228: {sql.ErrSystemVariableSessionOnly},
	1229: {sql.ErrSystemVariableGlobalOnly},
	1231: {sql.ErrInvalidSystemVariableValue},
	1235: {sql.ErrUnsupportedFeature, sql.ErrUnsupportedSyntax},
	1238: {sql.ErrSystemVariableReadOnly},
	1243: {sql.ErrUnknownPreparedStatement},
	1253: {sql.ErrCollationInvalidForCharSet},
	1264: {sql.ErrValueOutOfRange, types.ErrConvertToDecimalLimit},
	1265: {types.ErrConvertingToEnum, types.ErrDataTruncatedForColumn, types.ErrDataTruncatedForColumnAtRow, sql.ErrInvalidSetValue, sql.ErrConvertingToSet},
	1267: {sql.ErrCollationIllegalMix},
	1273: {sql.ErrCollationUnknown},
	1288: {plan.ErrUpdateForTableNotSupported},
	1290: {sql.ErrSecureFilePriv, sql.ErrReadOnly},
	1292: {types.ErrConvertingToTime, types.ErrConvertingToTimeOutOfRange, types.ErrConvertingToTimeType, sql.ErrTruncatedIncorrect},
	1298: {sql.ErrInvalidTimeZone},
	1304: {sql.ErrStoredProcedureAlreadyExists},
	1305: {sql.ErrFunctionNotFound, sql.ErrStoredProcedureDoesNotExist, sql.ErrSavepointDoesNotExist},
	1318: {sql.ErrCallIncorrectParameterCount},
	1353: {sql.ErrColumnCountMismatch},
	1356: {sql.ErrInvalidRefInView},
	1360: {sql.ErrTriggerDoesNotExist},
	1364: {sql.ErrInsertIntoNonNullableDefaultNullColumn},
	1366: {types.ErrBadCharsetString, types.ErrConvertingToDecimal},
	1396: {sql.ErrUserCreationFailure, sql.ErrUserAlterFailure, sql.ErrUserDeletionFailure, sql.ErrRoleCreationFailure, sql.ErrRoleDeletionFailure},
	1406: {types.ErrLengthBeyondLimit},
	1410: {sql.ErrGrantUserDoesNotExist},
	1416: {sql.ErrSpatialTypeConversion},
	1442: {sql.ErrTriggerTableInUse},
	1456: {sql.ErrProcedureRecursiveCall},
	1470: {sql.ErrUserNameTooLong, sql.ErrUserHostTooLong},
	1537: {sql.ErrEventAlreadyExists},
	1539: {sql.ErrEventDoesNotExist, sql.ErrUnknownEvent},
	1553: {sql.ErrForeignKeyDropIndex},
	1582: {sql.ErrInvalidArgumentNumber},
	1701: {sql.ErrTruncateReferencedFromForeignKey},
	1822: {sql.ErrForeignKeyMissingReferenceIndex},
	1826: {sql.ErrForeignKeyDuplicateName},
	1828: {sql.ErrForeignKeyDropColumn},
	3008: {sql.ErrForeignKeyDepthLimit},
	3105: {sql.ErrGeneratedColumnValue},
	3140: {sql.ErrInvalidJson},
	3523: {sql.ErrGrantRevokeRoleDoesNotExist},
	3636: {sql.ErrCteRecursionLimitExceeded},
	3730: {sql.ErrForeignKeyDropTable},
	3780: {sql.ErrForeignKeyColumnTypeMismatch},
	3819: {sql.ErrCheckConstraintViolated},
	3822: {sql.ErrDuplicateCheckName},
	3940: {sql.ErrUnknownConstraint},
}

// sqlStates lists the numbers whose SQLSTATE is not HY000.
var sqlStates = map[string][]int{
	"01000": {1265},
	"21000": {1222, 1241, 1242},
	"21S01": {1136},
	"22001": {1406},
	"22003": {1264},
	"22007": {1292},
	"22032": {3140, 3141},
	"23000": {1048, 1052, 1062, 1451, 1452},
	"25006": {1792},
	"3D000": {1046},
	"42000": {1044, 1049, 1059, 1061, 1064, 1066, 1067, 1068, 1070, 1071, 1072, 1074, 1075, 1091, 1102, 1110, 1115, 1140,
		1141, 1142, 1144, 1170, 1171, 1172, 1231, 1235, 1253, 1304, 1305, 1318, 1410, 1582, 1701},
	"42S01": {1050},
	"42S02": {1051, 1146},
	"42S21": {1060},
	"42S22": {1054},
}
