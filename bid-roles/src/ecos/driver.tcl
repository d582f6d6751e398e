# Runs in tclsh, and answers bid's requests. Each script gets a safe interpreter, in which every
# command that Tcl does not know is written down. What those commands mean is for bid to say.

# File names pass through as bytes.
encoding system iso8859-1
fconfigure stdout -translation binary -buffering full

set recorder {
    namespace eval bid {variable words {}}
    set cdl_header cdl_header
    set cdl_system_header cdl_system_header
    rename package {}
    rename puts {}

    proc unknown {name args} {
        set frame [info frame -1]
        # Within a body, Tcl counts lines from the start of that body.
        switch [dict get $frame type] {
            source {set line [dict get $frame line]}
            eval {set line +[dict get $frame line]}
            default {set line +1}
        }
        if {[dict exists $::bid::special $name]} {
            if {![dict get $::bid::special $name]} {
                return -code error "\"$name\" is not available: a script cannot run programs or use files"
            }
            if {[llength $args] == 2} {
                lappend ::bid::words ( $line 2 $name [lindex $args 0]
                try {
                    uplevel 1 [lindex $args 1]
                } on break {} {
                    lappend ::bid::words ) 0 0
                    return -code break
                } on continue {} {
                    lappend ::bid::words ) 0 0
                    return -code continue
                } on return {} {}
                lappend ::bid::words ) 0 0
                return
            }
        }
        lappend ::bid::words . $line [expr {[llength $args] + 1}] $name {*}$args
        return
    }
}

proc bytes {hex} {binary format H* $hex}
proc text {hex} {encoding convertfrom utf-8 [bytes $hex]}

# `blocks` are the commands that take a name and a body.
proc create {child blocks} {
    interp create -safe $child
    $child eval $::recorder
    foreach name [concat [interp hidden $child] $blocks] {
        dict set special $name [expr {$name in $blocks}]
    }
    $child eval [list set bid::special $special]
    foreach key {os machine osVersion} {
        $child eval [list set tcl_platform($key) $::tcl_platform($key)]
    }
}

# The answer is a line with its counts of words and bytes, and the words, with NULs between them:
# the error, how its line is counted, that line, and the commands.
proc answer {child seconds args} {
    set end [expr {[clock milliseconds] + 1000 * $seconds}]
    interp limit $child time -seconds [expr {$end / 1000}] -milliseconds [expr {$end % 1000}]
    set failure {{} {} 0}
    if {[catch $args message options] == 1} {
        set kind {}
        set line 0
        set trace [dict get $options -errorinfo]
        regexp {\n    \((file|"uplevel" body) [^\n]*?line (\d+?)\)} $trace -> kind line
        if {[clock milliseconds] >= $end} {
            set message "the script has not ended after $seconds seconds; is there an endless loop?"
        }
        set failure [list [expr {$message eq "" ? "error" : $message}] $kind $line]
    }
    set words {}
    catch {
        interp limit $child time -seconds {}
        set words [list {*}[$child eval {set ::bid::words}]]
        $child eval {set ::bid::words {}}
    }
    set words [list {*}$failure {*}$words]
    set body [encoding convertto utf-8 [join $words \0]]
    puts "[llength $words] [string length $body]"
    puts -nonewline $body
    flush stdout
}
