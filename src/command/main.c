#include "command/run.h"

static gridlasso_code execute(gl_run *run, int count, char **arguments, gridlasso_error *error) {
    static gridlasso_code (*const commands[GL_COMMANDS])(gl_run *, gridlasso_error *) = {
        gl_command_solve,  gl_command_simulate, gl_command_sweep,   gl_command_tune,
        gl_command_fewest, gl_command_inspect,  gl_command_example, gl_command_paper,
        gl_command_bench,  gl_command_devices};
    GL_TRY(gl_options_parse(&run->options, count, arguments, error));
    if (run->options.version) {
        printf("gridlasso %s\n", gridlasso_version());
    } else if (run->options.help) {
        gl_print_help(run->options.command, stdout);
    } else {
        GL_TRY(gl_run_start(run, error));
        GL_TRY(commands[run->options.command](run, error));
    }
    if (fflush(stdout) == 0 && !ferror(stdout))
        return GRIDLASSO_OK;
    return GL_FAIL(error, GRIDLASSO_IO_FAILED,
                   "standard output cannot be written (%m); send it elsewhere");
}

int main(int count, char **arguments) {
    gl_run run = {0};
    gridlasso_error error = {0};
    const gridlasso_code code = execute(&run, count, arguments, &error);
    gl_bar_clear(&run.bar);
    if (code && !run.failed_together)
        gl_run_abandon(&run, &error);
    if (code && gl_run_leads(&run))
        fprintf(stderr, "gridlasso: %s\n", error.message);
    gl_run_free(&run);
    if (run.team)
        run.team->finish();
    if (code)
        return gl_exit_status(code);
    return gl_finished(run.status) ? GL_EXIT_FINISHED : GL_EXIT_STOPPED_EARLY;
}
