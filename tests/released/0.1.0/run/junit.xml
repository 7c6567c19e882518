<?xml version='1.0' encoding='utf-8'?>
<testsuites tests="7" failures="0" name="peewit">
  <testsuite tests="7" failures="0" name="inspect">
    <testcase classname="inspect" name="deadline_misses">
      <properties>
        <property name="value" value="0" />
        <property name="limit" value="0" />
        <property name="margin" value="0" />
      </properties>
    </testcase>
    <testcase classname="inspect" name="tracked_percent">
      <properties>
        <property name="value" value="100" />
        <property name="limit" value="99" />
        <property name="margin" value="1" />
      </properties>
    </testcase>
    <testcase classname="inspect" name="confident_wrong_poses">
      <properties>
        <property name="value" value="0" />
        <property name="limit" value="0" />
        <property name="margin" value="0" />
      </properties>
    </testcase>
    <testcase classname="inspect" name="safe_hold_cycles">
      <properties>
        <property name="value" value="0" />
        <property name="limit" value="0" />
        <property name="margin" value="0" />
      </properties>
    </testcase>
    <testcase classname="inspect" name="saturated_cycles">
      <properties>
        <property name="value" value="0" />
        <property name="limit" value="0" />
        <property name="margin" value="0" />
      </properties>
    </testcase>
    <testcase classname="inspect" name="off_axis_deg">
      <properties>
        <property name="value" value="0.945596" />
        <property name="limit" value="1" />
        <property name="margin" value="0.0544042" />
      </properties>
    </testcase>
    <testcase classname="inspect" name="recovery_s_after_fault_1_repeat">
      <properties>
        <property name="value" value="0" />
        <property name="limit" value="3" />
        <property name="margin" value="3" />
      </properties>
    </testcase>
  </testsuite>
</testsuites>