// The probe that probe_test.go describes. It calls the components as Unity does.

using System;
using System.Collections.Generic;
using System.Globalization;
using System.Linq;
using System.Reflection;
using Trackd;
using UnityEngine;

static class Probe
{
    static readonly List<TrackdTracker> Trackers = new List<TrackdTracker>();
    static readonly Dictionary<TrackdTracker, TrackdState> Announced = new Dictionary<TrackdTracker, TrackdState>();

    static void Main()
    {
        CultureInfo.CurrentCulture = CultureInfo.InvariantCulture;
        int port = int.Parse(Environment.GetEnvironmentVariable("PROBE_PORT"));
        foreach (string follow in Environment.GetEnvironmentVariable("PROBE_FOLLOW").Split(' '))
        {
            bool raw = follow.StartsWith("raw:");
            var tracker = new TrackdTracker { port = port, rawPose = raw, board = follow.Split(':')[1] };
            Announced[tracker] = TrackdState.Searching;
            tracker.StateChanged += state => Announced[tracker] = state;
            Trackers.Add(tracker);
        }

        Send("OnEnable");
        for (string line; (line = Console.ReadLine()) != null;)
        {
            if (line == "reopen")
            {
                Send("OnDisable");
                Send("OnEnable");
            }
            else
            {
                Time.realtimeSinceStartupAsDouble = double.Parse(line) / 1000;
            }
            Send("Update");
            Application.Render();
            Trackers.ForEach(Report);
        }
        Send("OnDisable");
    }

    static void Send(string message)
    {
        MethodInfo method = typeof(TrackdTracker).GetMethod(message, BindingFlags.Instance | BindingFlags.NonPublic);
        foreach (TrackdTracker tracker in Trackers) method.Invoke(tracker, null);
    }

    static void Report(TrackdTracker tracker)
    {
        TrackdPose pose = tracker.Pose;
        TrackdMotion motion = tracker.rawPose ? pose.Raw : pose.View;
        Quaternion q = tracker.transform.localRotation;
        Vector3[] vectors =
        {
            tracker.transform.localPosition, motion.Velocity, motion.AngularVelocity,
            pose.PositionSigma, pose.RotationSigma,
        };
        Console.WriteLine($"{(int)Announced[tracker]} {pose.Seq} {pose.Time} {pose.Recenters} " +
            $"{q.x} {q.y} {q.z} {q.w} " +
            string.Join(" ", vectors.Select(v => $"{v.x} {v.y} {v.z}")));
    }
}
