# Runs in tclsh, and answers bid's requests. Scripts run in safe interpreters, in which every
# command that Tcl does not know is written down. What those commands mean is for bid to say.

# File names pass through as bytes.
encoding system iso8859-1
fconfigure stdout -translation binary -buffering full

set recorder {
    namespace eval bid {
        variable words {}
        variable depth 0

        # All that a script could leave behind for another.
        proc traces {} {
            list [info globals] [info commands ::*] [namespace children ::] \
                [array get ::tcl_platform] $::cdl_header $::cdl_system_header [info body ::unknown]
        }
    }
    set cdl_header cdl_header
    set cdl_system_header cdl_system_header
    rename package {}
    rename puts {}

    proc unknown {name args} {
        set kind [expr {[info exists ::bid::kinds($name)] ? $::bid::kinds($name) : ""}]
        if {$kind eq "plain" && $::bid::depth > 0 && [llength $args] <= 1} {
            set line +1
        } else {
            # Within a body, Tcl counts lines from the start of that body.
            set frame [info frame -1]
            switch -- [dict get $frame type] {
                source {set line [dict get $frame line]}
                eval {set line +[dict get $frame line]}
                default {set line +1}
            }
        }
        if {$kind eq "hidden"} {
            return -code error "\"$name\" is not available: a script cannot run programs or use files"
        }
        if {$kind ne "block" || [llength $args] != 2} {
            lappend ::bid::words . $line [expr {[llength $args] + 1}] $name {*}$args
            return
        }
        lappend ::bid::words ( $line 2 $name [lindex $args 0]
        incr ::bid::depth
        set code 0
        try {
            uplevel 1 [lindex $args 1]
        } on return {} {} on break {} {set code 3} on continue {} {set code 4}
        incr ::bid::depth -1
        lappend ::bid::words ) 0 0
        return -code $code
    }
}

proc bytes {hex} {binary format H* $hex}
proc text {hex} {encoding convertfrom utf-8 [bytes $hex]}

proc declare {id blocks plain} {
    foreach name $blocks {lappend ::kinds($id) $name block}
    foreach name $plain {lappend ::kinds($id) $name plain}
}

# Making an interpreter takes longer than reading most scripts. So one stays with its owner only
# once a script has left a trace in it, and is otherwise the spare for the next.
proc take {id} {
    if {[info exists ::owned($id)]} {
        return $::owned($id)
    }
    if {[info exists ::spare]} {
        set child $::spare
        unset ::spare
    } else {
        set child [interp create -safe]
        $child eval $::recorder
        foreach key {os machine osVersion} {
            $child eval [list set tcl_platform($key) $::tcl_platform($key)]
        }
        set ::fresh($child) [$child eval bid::traces]
    }
    set kinds $::kinds($id)
    foreach name [interp hidden $child] {lappend kinds $name hidden}
    $child eval {array unset ::bid::kinds}
    $child eval [list array set ::bid::kinds $kinds]
    set ::owned($id) $child
}

# The answer is a line with its counts of words and bytes, and the words, with NULs between them:
# the error, where its line is counted from, that line, and the commands.
proc answer {id seconds args} {
    set child [take $id]
    set end [expr {[clock milliseconds] + 1000 * $seconds}]
    interp limit $child time -seconds [expr {$end / 1000}] -milliseconds [expr {$end % 1000}]
    set failure {{} {} 0}
    if {[catch {$child {*}$args} message options] == 1} {
        set kind {}
        set line 0
        set trace [dict get $options -errorinfo]
        regexp {\n    \((file|"uplevel" body) [^\n]*?line (\d+?)\)} $trace -> kind line
        if {[clock milliseconds] >= $end} {
            set message "the script has not ended after $seconds seconds; is there an endless loop?"
        }
        set failure [list [expr {$message eq "" ? "error" : $message}] $kind $line]
    }
    set words $failure
    catch {
        interp limit $child time -seconds {}
        lappend words {*}[$child eval {set ::bid::words}]
        $child eval {set ::bid::words {}; set ::bid::depth 0}
        if {[$child eval bid::traces] eq $::fresh($child)} {
            set ::spare $child
            unset ::owned($id)
        }
    }
    set body [encoding convertto utf-8 [join $words \0]]
    puts "[llength $words] [string length $body]"
    puts -nonewline $body
    flush stdout
}
