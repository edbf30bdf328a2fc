/** The example keeps its unit tests in its own folder, so that a copy of it has them. */
import "../../examples/tasks/tests/races_test.ts";
import "../../examples/tasks/tests/routes_test.ts";
